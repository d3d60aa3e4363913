"""Tables of evidence as other programs write them."""

import numpy as np
import pytest
from scipy import stats

import epartition as ep

from support import command


def run(text, *options):
    return command("run", "-", "--format", "json", *options, stdin=text.encode())


@pytest.mark.parametrize(
    ("text", "options", "rejected"),
    [
        ('"",logFC,P.Value\n"1",0.1,0.8\n"2",2.9,1e-5\n"9",0.2,0.6\n', "", "2"),
        ("gene,p\nAbc,0.7\nDef,1e-5\nGhi,0.4\nGhi,0.9\n", "", "Def"),
        ("gene,p\nAbc,0.7\nAbc,1e-5\nGhi,0.4\n", "", "Abc (row 3)"),
        ("gene,p\nAbc,0.7\n,1e-5\nGhi,0.4\n", "", "row 3"),
        (" CHR  SNP   BP     P\n   X  rs1  150  0.61\n   X  rs2  290  1e-7\n", "", "rs2"),
        ('"",contrast,estimate,SE,p.value\n1,a - b,1,9,0.5\n2,a - c,38,9,4e-4\n', "", "a - c"),
        ("pair,sex,p\na-b,f,0.5\na-c,f,0.6\na-b,m,1e-5\na-c,m,0.9\n", "", "a-b:m"),
        ("POS,ID,REF,P\n10,rs1,A,1e-9\n20,.,C,0.3\n30,.,G,0.3\n", "", "rs1"),
        ("p,logFC,entrez_id\n0.5,0.1,7157\n1e-5,2.2,672\n", "", "672"),
        ("chr\trs\tp_wald\n1\trs1\t0.6\n1\trs2\t1e-7\n", "--p p_wald --name rs", "rs2"),
        ("x,y,BF,p\nu,v,1,0.001\nw,z,900,0.5\n", "--e BF --name y", "z"),
    ],
)
def test_the_rows_keep_their_names(text, options, rejected):
    assert run(text, *options.split()).json()["rejected"] == [rejected]


def test_rows_are_never_counted_in_silence():
    assert "counted from 0" in run("logFC,p\n0.1,0.5\n2.2,0.001\n").err


def test_a_missing_value_stays_in_the_family_unless_dropped():
    text = "p\n0.04\nNA\nNA\n"
    assert run(text).json()["rejected"] == []
    dropped = run("p\nNA\nNA\n0.04\n", "--drop-missing").json()
    assert (dropped["rejected"], len(dropped["hypotheses"])) == ([2], 1)


@pytest.mark.parametrize(
    ("text", "options", "said"),
    [
        ("query,evalue\na,1e-80\nb,3e-12\nc,95\n", "", "large e-values are the evidence"),
        ("qseqid,evalue\na,0.0\nb,2\n", "", "large e-values are the evidence"),
        ("gene,padj\na,0.01\n", "--p padj", "adjusted already"),
        ("gene,LOG10P\na,0.01\n", "--p log10p", "logarithms"),
        ("p,e\n0.1,1\n", "--p p --e e", "choose --p or --e"),
        ("p\n0.1\n", "--p p --method ebh+", "takes no p-values"),
        ("p\n0.1\n", "--name p", "is the column of the values"),
        ("p\n0.1\n", "--cov c.csv --method by+", "--cov applies"),
    ],
)
def test_a_column_that_may_mean_something_else(text, options, said):
    assert said in run(text, *options.split()).err


@pytest.fixture
def files(tmp_path):
    def write(hypotheses, cov=None):
        lines = [f'h{i} = "{each}"' for i, each in enumerate(hypotheses)]
        (tmp_path / "model.toml").write_text("\n".join(["[hypotheses]", *lines]))
        (tmp_path / "cov.csv").write_text(cov or "")
        return "--model", tmp_path / "model.toml", *(["--cov", tmp_path / "cov.csv"] * bool(cov))

    return write


def p_values(found):
    return pytest.approx([row["p"] for row in found.json()["hypotheses"]])


def test_degrees_of_freedom_are_used_or_pointed_out(files):
    text, model = "parameter,estimate,se,df\nd,-3.2,1,2\n", files(["d >= 0"])
    assert "as few as 2 degrees of freedom" in run(text, *model).err
    assert p_values(run(text, *model, "--method", "calibrated")) == [stats.t.cdf(-3.2, 2)]
    uneven = run(text + "c,1,1,30\n", *model, "--method", "calibrated")
    assert "guarantee is approximate" in uneven.err


def test_one_sided_interval_and_equivalence_nulls(files):
    model = files(["a <= 0", "abs(b) <= 1", "abs(c) >= 1"])
    text = "parameter,estimate,se\na,3,1\nb,-4,0.5\nc,0.1,0.2\n"
    found = run(text, *model, "--method", "calibrated", "--df", "20").json()
    assert sorted(found["rejected"]) == ["h0", "h1", "h2"]
    p = [row["p"] for row in found["hypotheses"]]
    assert [p[0], p[2]] == pytest.approx(stats.t.sf([3, 4.5], 20))


@pytest.mark.parametrize(
    ("text", "cov"),
    [
        ("term,estimate\na,3\nb,0\n", ",b,a,other\na,1.5,4,0\nb,1,1.5,0\nother,0,0,9\n"),
        ("term,estimate,se\na,3,2\nb,0,1\n", "a,b\n4,\n1.5,1\n"),
        ("term,estimate,se\na,3,2\nb,0,1\n", "term;a;b\na;1;0,75\nb;0,75;1\n"),
    ],
)
def test_correlated_estimates(text, cov, files):
    found = run(text, *files(["a == b"], cov))
    assert p_values(found) == [2 * stats.norm.sf(3 / np.sqrt(4 + 1 - 2 * 1.5))]
    same = ep.contrasts(ep.Family({"h0": "a == b"}), [3, 0], [[4, 1.5], [1.5, 1]])
    assert tuple(found.json()["rejected"]) == same.rejected == ("h0",)


@pytest.mark.parametrize(
    ("cov", "message"),
    [
        (",a,c\na,4,0\nc,0,1\n", "lacks 'b'"),
        (",a,b\na,9,0\nb,0,1\n", "gives 'a' the standard error 3"),
        (",a,b\na,4,1\nb,0,1\n", "symmetric"),
        (",a,b\na,4,3\nb,3,1\n", "semi-definite"),
    ],
)
def test_a_covariance_file_that_does_not_fit(cov, message, files):
    assert message in run("term,estimate,se\na,3,2\nb,0,1\n", *files(["a == b"], cov)).error()
