import pytest

import giraphy
from giraphy import InputError


@pytest.mark.parametrize(
    "name, parameters, complaint",
    [
        ("pagerank", {"damping": 1.5}, "damping must be from 0 to 1, not 1.5"),
        ("pagerank", {"damping": "nan"}, "damping must be from 0 to 1, not nan"),
        ("pagerank", {"tolerance": 0}, "tolerance must be positive, not 0"),
        ("pagerank", {"iterations": -1}, "iterations must not be negative, not -1"),
        ("hits", {"max_iter": 0}, "max_iter must be positive, not 0"),
        ("betweenness", {"k": 0}, "k must be positive, not 0"),
        ("harmonic", {"k": 1, "sources": [1]}, "either sources or k"),
        ("landmarks", {"landmarks": []}, "at least one vertex"),
        ("landmarks", {"landmarks": [1, 99]}, "99.* is not a vertex"),
        ("katz", {"alpha": "inf"}, "alpha and beta must be finite"),
        ("eigenvector", {"nstart": {1: 0}}, "nstart must not sum to 0"),
        ("cliques", {"k": 0}, "k must be positive, not 0"),
        ("cycles", {}, "length"),
        ("similarity", {"measure": "dice"}, "jaccard"),
        ("random-walks", {"q": 0}, "q must be positive, not 0"),
        ("als", {"holdout": 1}, "holdout must be at least 0 and below 1"),
        ("sssp", {}, "source"),
        ("cdlp", {"iterations": -2}, "iterations must not be negative, not -2"),
        ("louvain", {"resolution": -1}, "resolution must be positive, not -1"),
        ("louvain", {"passes": 0}, "passes must be positive, not 0"),
    ],
)
def test_wrong_parameters_are_refused(name, parameters, complaint):
    with pytest.raises(InputError, match=complaint):
        giraphy.run(name, [(1, 2)], parameters=parameters)
