"""Files that could be taken for another model, or for a shorter answer."""

import pytest

import mamverify as mv
from mamverify.formats import load_answer

BLOCKS = "A0=[0 0;3 4];\nA1=[-6 5;3 -12];\nA2=[1 0;2 0];\nboundary='stay';\n"
FLUID = "Q=[-1 1;2 -2];c=[-1 1];boundary='stay';"
LATEX = r"$Q=\begin{bmatrix}-1&1\\2&-2\end{bmatrix}$, $c=\begin{bmatrix}-2&%s\end{bmatrix}$"


@pytest.fixture
def load(tmp_path):
    def loaded(name, text, **options):
        (tmp_path / name).write_text(text)
        return mv.load_model(tmp_path / name, **options)

    return loaded


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.m", "A{1}=2;A{2}=-3;A{3}=1;\nk=1;\nA{k}=1;\nA{k+2}=2;", "cannot use A: line 3"),
        (
            "a.m",
            "A{1}=0.5;A{2}=0.25;A{3}=0.25;\nA{end}=0.125;A{end+1}=0.125;",
            "cannot use A: line 2",
        ),
        ("a.m", "a=3;b=2;c=1;d=4;\n" + BLOCKS, "need a convention"),
        ("a.m", "t=0.5;c=2;\n" + BLOCKS, "need a convention"),
        ("a.m", "lambda=1; mu=3;\nif 0\nmu=4;\nend", "cannot use mu"),
        ("a.py", "Q=[[-1,1,0],[2,-2,0],[1,0,-1]]\nc=[-3, 1 -0.5]", "line 2 computes it"),
        ("a.json", '{"jumps":{"-1":[[2]],"0":[[-3]],"1":[[5]],"+1":[[1]]}}', "the same jump"),
        ("a.csv", "down\n0,n/a\n3,4\nlocal\n-6,5\n3,-12\nup\n1,0\n2,0", "line 2 has 'n/a'"),
        ("a.tex", LATEX % "1{,}000", "decimals or thousands"),
        ("a.csv", "Arrival rate;1.200\nService rate;1500,5", "may part thousands"),
        ("a.csv", "Mean times in minutes\nArrivals,2\nService,3", "Arrivals may be a time"),
        ("a.csv", "Parameter,Mean time\nArrivals,2\nService,3", "Arrivals may be a time"),
        ("a.csv", "Mean times\narrivals,service\n2,3", "arrivals may be a time"),
        ("a.csv", "Name,Value,Notes\nArrivals,2,\nService,3,minutes each", "may be a time"),
        ("a.csv", "lambda,2 # per minute\nmu,3 # per hour", "minutes and of hours"),
        ("a.csv", "Per minute\nlambda,2\nPer hour\nmu,3", "minutes and of hours"),
        ("a.csv", "lambda,mu\n2,3\nminutes,hours", "minutes and of hours"),
        ("a.csv", "lambda,2\nmu,3\nAbandonment rate,5 % per hour", "% per hour"),
    ],
)
def test_another_model_is_not_read(load, name, text, cause):
    with pytest.raises(mv.ModelError, match=cause):
        load(name, text)


@pytest.mark.parametrize(
    ("name", "text", "drift"),
    [
        ("a.tex", LATEX % "1{,}5", -5 / 6),
        ("a.m", "Q=sparse([-1 1\n2 -2]); c=[-2, 1];", -1),
        ("a.csv", "Rates per hour\nArrivals,2\nService,3\nMean wait (minutes),40", -1),
        ("a.csv", "Open 8 hours a day\nlambda (per hour),2\nmu (per hour),3", -1),
        ("a.csv", "Arrival rate;1,5\nService rate;2", -0.5),
    ],
)
def test_their_plain_neighbours_are(load, name, text, drift):
    assert load(name, text, ignore="*").drift == pytest.approx(drift)


def test_a_comment_may_hold_another(load):
    commented = "%{\nold\n%{\nolder\n%}\ntop = 5;\n%}\n"
    assert load("a.m", BLOCKS + commented, convention="smcsolver").top is None
    assert load("a.m", BLOCKS + commented + "top = 7;", convention="smcsolver").top == 7


def test_of_two_tops_the_user_picks(load):
    with pytest.raises(mv.ModelError, match="built without top"):
        mv.stationary(load("a.m", FLUID + "top=5;buffer=10;"))
    assert load("a.m", FLUID + "top=5;buffer=5;").unplaced is None
    model = load("a.m", FLUID + "buffer=10;", parameters={"top": "5"})
    assert (model.top, model.unplaced) == (5, None)


@pytest.mark.parametrize("cell", ["NA", "#N/A", "<0.001", "-nan(ind)", "********", "Indeterminate"])
@pytest.mark.parametrize("width", [1, 2])
def test_a_row_with_no_values_is_not_taken_for_a_remark(tmp_path, cell, width):
    (tmp_path / "a.csv").write_text("\n".join(",".join([c] * width) for c in ("0.5", "0.25", cell)))
    with pytest.raises(mv.ModelError, match="line 3 has"):
        load_answer(tmp_path / "a.csv", mv.QBD(down=2, local=-3, up=1))


def test_a_model_with_parameters_is_still_an_input(command, tmp_path):
    (path := tmp_path / "q.json").write_text(text := '{"lambda": 1, "mu": 3}')
    finished = command("stationary", f"{path}[servers=2]", "--out", path, "--force")
    assert finished.is_one_error("overwrite the input")
    assert path.read_text() == text


def test_a_table_keeps_the_values_of_a_parameter_that_is_set_twice(command):
    words = [
        "table",
        "queue",
        "--set",
        "arrivals=1",
        "--set",
        "service=4",
        "--set",
        "arrivals=2",
        "--json",
    ]
    assert [row["mean"] for row in command(*words).json["rows"]] == ["0.333333", "1.00000"]
