import math

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from sklearn import cluster, datasets, linear_model, neural_network, tree
from sklearn.metrics import adjusted_rand_score, r2_score
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits

from giraphy import InputError
from giraphy.algorithms.decision_tree import DecisionTree
from giraphy.algorithms.kmeans import KMeans
from giraphy.algorithms.linear_regression import LinearRegression
from giraphy.algorithms.logistic_regression import LogisticRegression
from giraphy.algorithms.matrix_product import MatrixProduct
from giraphy.algorithms.mlp import MultilayerPerceptron
from giraphy.algorithms.pi import Pi
from giraphy.algorithms.spmv import SparseProduct
from giraphy.peers.in_process import run_peers
from hdfs_io.locations import locate
from hdfs_io.outputs import OUTPUT_FORMATS, OutputPlan, write_part
from tests.peers.datasets import save, save_samples
from tests.support import shared_file

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


@pytest.fixture(autouse=True, scope="module")
def one_blas_thread():
    """On a busy machine, several spin for far longer than they compute."""
    with threadpool_limits(1):
        yield


def store(run, directory, format="text"):
    directory.mkdir()
    write_part(OutputPlan(str(directory), format), locate(str(directory)), 0, run.table)
    return str(directory)


def train_and_apply(tmp_path, program, train, targets, test, peers=2):
    trained = run_peers(program, save_samples(tmp_path / "train.csv", train, targets), peers=peers)
    unseen = save(tmp_path / "test.csv", test, [f"x{index}" for index in range(test.shape[1])])
    applied = run_peers(type(program)(model=store(trained, tmp_path / "model")), unseen)
    assert applied.table["id"].to_pylist() == list(range(len(test)))
    return trained, np.array(applied.table["value"].to_pylist())


@pytest.fixture
def iris(tmp_path):
    data = datasets.load_iris()
    return save_samples(tmp_path / "iris.csv", data.data, np.array(['set"osa', "a, b", "=c"])[data.target])


def test_pi_is_within_four_standard_errors_with_any_number_of_peers():
    [(_, estimate)] = run_peers(Pi(samples=1_234_567)).records
    assert abs(estimate - math.pi) < 4 * math.sqrt(math.pi * (4 - math.pi) / 1_234_567)
    assert run_peers(Pi(samples=1_234_567), peers=1).records == [("pi", estimate)]
    assert run_peers(Pi(samples=1_234_567), seed=1).records != [("pi", estimate)]


@pytest.mark.parametrize("seed", range(4))
def test_kmeans_from_the_first_rows_is_scikit_learns(tmp_path, seed):
    points = np.random.default_rng(seed).normal(size=(200, 3)) + 1e6 * (seed % 2)
    model = dict(run_peers(KMeans(k=5, init="first"), save(tmp_path / "points.csv", points), peers=seed + 1).records)
    expected = cluster.KMeans(5, init=points[:5], n_init=1, tol=0).fit(points)
    assert np.allclose(model["centres"], expected.cluster_centers_, rtol=0, atol=1e-7)
    assert model["inertia"] == pytest.approx(expected.inertia_)
    assert model["sizes"] == np.bincount(expected.labels_).tolist()


def test_kmeans_finds_blobs_and_keys_rows_by_name(tmp_path):
    points, blobs = datasets.make_blobs(400, 5, centers=8, random_state=0)
    path = save(tmp_path / "points.csv", [[f"p{n}", *row] for n, row in enumerate(points.tolist())])
    run = run_peers(KMeans(predict=True), path)
    assert run.table["id"].to_pylist() == [f"p{n}" for n in range(400)]
    assert adjusted_rand_score(blobs, run.table["value"].to_pylist()) > 0.98
    assert run_peers(KMeans(predict=True), path, peers=5).records == run.records


def test_kmeans_by_cosine_ignores_length(tmp_path):
    path = save(tmp_path / "points.csv", [[1, 0.1], [0.1, 1], [90, 1], [1, 80], [0.01, 0]])
    run = run_peers(KMeans(k=2, init="first", distance="cosine", predict=True), path)
    assert run.table["value"].to_pylist() == [0, 1, 0, 1, 0]


@pytest.mark.parametrize("regularization", [0, 30])
def test_linear_regression_is_scikit_learns(tmp_path, regularization):
    points, targets = datasets.load_diabetes(return_X_y=True, scaled=False)
    points = np.column_stack((points, np.full(len(points), 0.1)))
    program = LinearRegression(regularization=regularization)
    trained, predicted = train_and_apply(tmp_path, program, points, targets, points[:50])
    expected = make_pipeline(StandardScaler(), linear_model.Ridge(regularization)).fit(points[:, :-1], targets)
    assert np.allclose(predicted, expected.predict(points[:50, :-1]), atol=0.01) and not trained.notes
    assert np.allclose(dict(trained.records)["coefficients"], [*expected[1].coef_ / expected[0].scale_, 0], rtol=1e-3)


@pytest.mark.parametrize("load", [datasets.load_breast_cancer, datasets.load_wine])
def test_logistic_regression_is_scikit_learns(tmp_path, load):
    train, test, labels, _ = train_test_split(*load(return_X_y=True), random_state=0)
    trained, predicted = train_and_apply(tmp_path, LogisticRegression(), train, labels, test)
    expected = make_pipeline(StandardScaler(), linear_model.LogisticRegression(tol=1e-8)).fit(train, labels)
    assert (predicted == expected.predict(test)).all() and not trained.notes
    run = run_peers(LogisticRegression(model=tmp_path / "model", probabilities=True), tmp_path / "test.csv")
    assert np.allclose(run.table["p(1)"].to_pylist(), expected.predict_proba(test)[:, 1], atol=0.002)


def test_a_decision_tree_is_as_accurate_as_scikit_learns(tmp_path):
    points, labels = datasets.make_classification(6000, 8, n_informative=5, n_classes=3, random_state=0)
    train, test, labels, truth = train_test_split(points, labels, test_size=0.5, random_state=0)
    _, predicted = train_and_apply(tmp_path, DecisionTree(), train, labels, test)
    expected = tree.DecisionTreeClassifier(random_state=0).fit(train, labels).score(test, truth)
    assert (predicted == truth).mean() > expected - 0.02


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("task", ["classification", "regression"])
def test_a_tree_with_a_bin_for_each_value_is_scikit_learns(tmp_path, task, seed):
    points, targets = datasets.make_friedman1(250, 6, noise=1, random_state=seed)
    if task == "classification":
        targets = (targets > 14).astype(int)
    program = DecisionTree(task=task, max_depth=3, min_samples_leaf=12)
    _, predicted = train_and_apply(tmp_path, program, points, targets, points, peers=seed + 1)
    theirs = tree.DecisionTreeRegressor if task == "regression" else tree.DecisionTreeClassifier
    assert np.allclose(predicted, theirs(max_depth=3, min_samples_leaf=12).fit(points, targets).predict(points))


def test_a_tree_learns_exclusive_or_and_copes_with_equal_rows(tmp_path):
    path = save(tmp_path / "xor.csv", [[0, 0, "no"], [0, 1, "yes"], [1, 0, "yes"], [1, 1, "no"]])
    assert run_peers(DecisionTree(predict=True), path).table["value"].to_pylist() == ["no", "yes", "yes", "no"]
    path = save(tmp_path / "same.csv", [[1, "b"], [1, "a"], [1, "b"]])
    assert run_peers(DecisionTree(predict=True), path, peers=5).table["value"].to_pylist() == ["b"] * 3


def test_a_perceptron_is_as_accurate_as_scikit_learns(tmp_path):
    train, test, labels, truth = train_test_split(*datasets.load_digits(return_X_y=True), random_state=0)
    trained, predicted = train_and_apply(tmp_path, MultilayerPerceptron(), train, labels, test)
    expected = make_pipeline(StandardScaler(), neural_network.MLPClassifier(random_state=0)).fit(train, labels)
    assert (predicted == truth).mean() > expected.score(test, truth) - 0.02 and not trained.notes


def test_a_perceptron_regresses_as_well_as_scikit_learns(tmp_path):
    train, test, targets, truth = train_test_split(*datasets.make_friedman1(800, 5, random_state=0), random_state=0)
    program = MultilayerPerceptron(task="regression", hidden=(30, 20), learning_rate=0.01)
    _, predicted = train_and_apply(tmp_path, program, train, targets, test)
    theirs = neural_network.MLPRegressor(hidden_layer_sizes=(30, 20), learning_rate_init=0.01, random_state=0)
    expected = make_pipeline(StandardScaler(), theirs).fit(train, targets).score(test, truth)
    assert r2_score(truth, predicted) > expected - 0.02


LEARNERS = [
    KMeans(k=3, id="y", max_iterations=2),
    LinearRegression(target="x0", features="2,X2", max_iterations=5),
    LogisticRegression(max_iterations=5),
    DecisionTree(max_depth=3),
    MultilayerPerceptron(hidden=(4,), epochs=2, batch_size=50),
]


@pytest.mark.parametrize("program", LEARNERS, ids=lambda program: program.kind)
def test_a_learner_restored_at_every_sync_learns_the_same_bits(iris, program):
    run = run_peers(program, iris, peers=2)
    assert run_peers(program, iris, peers=2, restore=True) == run
    assert ["has not converged" in note for note in run.notes] == [True] * (program.kind != "decision-tree")


@pytest.mark.parametrize("program", LEARNERS, ids=lambda program: program.kind)
def test_a_model_in_any_format_predicts_as_it_did_in_training(iris, tmp_path, program):
    trained = run_peers(program, iris, peers=1)
    expected = run_peers(type(program)(**vars(program), predict=True), iris, peers=4).table["value"].to_pylist()
    for format in OUTPUT_FORMATS:
        applied = run_peers(type(program)(model=store(trained, tmp_path / format, format)), iris)
        assert applied.table["value"].to_pylist() == pytest.approx(expected)


def test_a_row_of_totals_gets_a_warning(tmp_path):
    [note] = run_peers(KMeans(k=1), save(tmp_path / "sheet.csv", [["a", 1], ["b", 2], ["Total", 3]])).notes
    assert "sheet.csv, line 3 looks like a row of totals" in note


def test_a_learner_that_is_cut_short_writes_what_it_has(iris):
    run = run_peers(LogisticRegression(), iris, max_supersteps=30)
    assert 0 < dict(run.records)["iterations"] < 30 and "limit of 30" in run.notes[0]


@pytest.mark.parametrize(
    ("program", "content", "message"),
    [
        (KMeans(k=1), "a,b\n1,2\n\n3,\n5,6\n", "data.csv, line 4: column 'b' has no value"),
        (KMeans(k=1), "a,b\n1,2\n3,inf\n", "line 3: column 'b' holds inf"),
        (KMeans(k=1), "a,b\n1,x\n", "line 2: column 'b' holds 'x', where numbers are needed"),
        (KMeans(k=3), "1,2\n3,4\n", "only 2 rows"),
        (KMeans(k=3), "1,2\n3,4\n1,2\n", "only 2 different rows"),
        (KMeans(), "", "no rows"),
        (KMeans(), "a,b\n", "no rows"),
        (LinearRegression(target="c"), "a,b\n1,2\n", "there is no column 'c': the columns are 'a', 'b'"),
        (LinearRegression(), "a\n1\n", "one or more columns beside the target"),
        (LogisticRegression(), "1,1\n2,1\n", "two classes or more"),
        (DecisionTree(), "1,0.5\n2,1\n", "no column of classes"),
        (KMeans(model="data.csv"), "1,2\n", "holds no model"),
        (KMeans(model="data.csv"), "model\tmlp\n", "holds a model of mlp"),
        (KMeans(model="data.csv"), "model\tkmeans\nversion\t2\n", "format 2"),
        (KMeans(model="data.csv"), "model\tkmeans\nversion\t1\n", "has no 'features'"),
        (KMeans(model="data.csv"), "model\tkmeans\ncentres\t[[1,\n", "damaged"),
        (KMeans(model="nowhere"), "1,2\n", "nowhere does not exist"),
        (MatrixProduct(right="data.csv"), "1,2\n", "has 2 columns, and data.csv has 1 rows"),
        (SparseProduct(vector="data.csv"), "1,2\n2,0.5\n", "line 2: column '2' holds 0.5, which is no index"),
    ],
)
def test_bad_input_is_named(tmp_path, program, content, message):
    (tmp_path / "data.csv").write_text(content)
    with pytest.raises(InputError, match=message):
        run_peers(program, tmp_path / "data.csv", files=tmp_path)


@pytest.mark.parametrize(
    "program",
    [
        Pi(samples=0),
        KMeans(k=0),
        LinearRegression(tolerance="nan"),
        DecisionTree(bins=1),
        MultilayerPerceptron(hidden=0),
    ],
)
def test_bad_parameters_are_refused(program):
    with pytest.raises(ValueError, match="must be at least|needs a unit"):
        program.check_parameters()


@pytest.mark.parametrize("seed", range(6))
def test_the_matrix_product_is_numpys(tmp_path, seed):
    rng = np.random.default_rng(seed)
    rows, inner, columns, peers = rng.integers(1, 8, 4).tolist()
    left, right = rng.normal(size=(rows, inner)), rng.integers(-9, 9, (inner, columns))
    program = MatrixProduct(right=save(tmp_path / "right.csv", right))
    run = run_peers(program, save(tmp_path / "left.csv", left), peers=peers, restore=True)
    assert np.allclose(run.records, left @ right)
    identity = MatrixProduct(right=save(tmp_path / "identity.csv", np.eye(columns)))
    assert run_peers(identity, store(run, tmp_path / "product", OUTPUT_FORMATS[seed % 2])).records == run.records


@pytest.mark.parametrize("seed", range(4))
def test_the_sparse_product_is_scipys(tmp_path, seed):
    rng = np.random.default_rng(seed)
    rows, columns, values = rng.integers(20, size=60), rng.integers(9, size=60), rng.normal(size=60)
    vector = rng.normal(size=9) * rng.integers(2, size=9)
    given = [[index, value] for index, value in enumerate(vector.tolist()) if value] if seed % 2 else vector[:, None]
    program = SparseProduct(vector=save(tmp_path / "vector.csv", given))
    entries = save(tmp_path / "matrix.csv", np.column_stack((values, columns, rows)), ["Value", "Col", "Row"])
    expected = scipy.sparse.coo_array((values, (rows, columns)), (20, 9)) @ vector
    found = dict(run_peers(program, entries, peers=seed + 1, restore=True).records)
    assert found == pytest.approx({row: expected[row] for row in rows})


def test_a_vector_that_is_too_short_is_refused(tmp_path):
    with pytest.raises(InputError, match="line 2: column 2, counted from 0, is past the end"):
        run_peers(SparseProduct(vector=save(tmp_path / "v", [[1], [2]])), save(tmp_path / "m", [[0, 1], [0, 2]]))


@pytest.mark.parametrize("name", ["west0067.mtx", "jagmesh7.mtx"])
def test_the_sparse_product_of_real_matrices(tmp_path, name):
    matrix = scipy.io.mmread(path := shared_file(f"data/real/{name}"))
    vector = np.random.default_rng(0).normal(size=matrix.shape[1])
    run = run_peers(SparseProduct(vector=save(tmp_path / "vector", vector[:, None])), path)
    assert dict(run.records) == pytest.approx(dict(enumerate(matrix @ vector)))
