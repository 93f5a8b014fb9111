import io
import json

import pandas as pd
import pytest
from typer.testing import CliRunner

import nfrel
from nfrel.cli import app


def run(*arguments):
    command = ["assess", *map(str, arguments), "--epochs", "1"]
    return CliRunner().invoke(app, command, catch_exceptions=False)


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "programs.csv"
    path.write_text("team;ran;down;failures;owner\n=a;90;10;3;x\nb\x1b;80;20;8;y\nc;50,5;5;5;z\n")
    return path


def test_the_bundled_data_set_prints_programs_ranking_and_rules():
    text = run("glace-emr", "--mission", 8, "--rules", "--explain", "GE06").stdout
    assert text.splitlines()[2].split()[:3] == ["GE01", "29.86", "6.714"]
    assert "over a mission of 8 hours\nErrors on 17 programs, each left out in turn" in text
    assert "IF MTBF is high AND availability is low THEN reliability = " in text
    assert "\nANFIS rules for GE06\n" in text
    assert "unbounded" not in text


def test_json_holds_the_tables_and_the_settings(published):
    record = json.loads(run("glace-emr", "--averaging", "periods", "--format", "json").stdout)
    mtbf = [program["mtbf"] for program in record["programs"]]
    assert mtbf == pytest.approx(published("glace-emr-metrics")["mtbf"].tolist(), abs=0.01)
    assert record["best"] == record["ranking"][0]["method"]
    assert (record["unit"], len(record["left_out"])) == ("hour", 17)


def test_csv_keeps_names_as_text_and_notes_apart(file):
    result = run(file, "--column", "uptime=ran", "--format", "csv")
    table = pd.read_csv(io.StringIO(result.stdout))
    assert (table["program"][0], table["mtbf"].tolist()) == ("'=a", [30, 10, 10.1])
    assert "Columns not used: 'owner'" in result.stderr


def test_names_cannot_drive_the_terminal(file):
    text = run(file, "--column", "uptime=ran").stdout
    assert "b\\x1b" in text
    assert "\x1b" not in text


def test_other_programs_are_scored_and_explained(tmp_path):
    (new := tmp_path / "new.csv").write_text("program,mtbf,availability\nledger,40,0.75\n")
    output = run("glace-emr", "--score", new, "--explain", "ledger", "--format", "json").stdout
    record = json.loads(output)
    assert [(row["program"], row["grade"]) for row in record["programs"]] == [("ledger", "high")]
    assert record["fired"]["fis"][0]["output"] == "high"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--column", "uptime"], "ROLE=NAME"),
        (["--column", "uptim=ran"], "Did you mean 'uptime'"),
        (["--rules", "--format", "csv"], "CSV holds the programs alone"),
        (["--column", "uptime=ran", "--explain", "d"], "Unknown program 'd'"),
    ],
)
def test_bad_flags_are_refused(file, flags, message):
    with pytest.raises(nfrel.InputError, match=message):
        run(file, *flags)


def test_a_saved_assessment_loads_and_scores(file, tmp_path):
    printed = run(file, "--column", "uptime=ran", "--save", tmp_path / "saved.json").stdout
    loaded = nfrel.load(tmp_path / "saved.json")
    assert loaded.summary() == printed.rstrip("\n")
    assert loaded.score(file, columns={"uptime": "ran"}).equals(loaded.table)
