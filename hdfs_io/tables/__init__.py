"""Makes Rows of any table: the choice of rows, ids, the null rule, weights and the columns that go along."""
