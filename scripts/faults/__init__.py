"""Jobs whose tasks are hurt from outside, by signals and by the network. Used by the scripts here and by the tests."""
