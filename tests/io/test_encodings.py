"""Decoding: the common encodings need no option, and the option overrides a guess."""

import pytest

from kdehpd._io.formats.large_csv import SAMPLE_BYTES


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_first_non_ascii_byte_may_be_in_the_last_row(encoding, read_content):
    row = "Lyon" * 20 + ",1\n"
    text = "x,y\n" + row * (2 * SAMPLE_BYTES // len(row)) + "Köln,2\n"
    assert read_content(text.encode(encoding)).X.x.iloc[-1] == "Köln"


def test_guessed_encoding_is_noted_with_examples(read_content):
    data = read_content("x,y\nМосква,1\nНовосибирск,2\nКазань,3\n".encode("cp1251"))  # noqa: RUF001
    [note] = [note for note in data.notes if "study.encoding" in note]
    assert "In cp1251 it has 'Москва', 'Новосибирск', 'Казань'" in note


@pytest.mark.parametrize("encoding", ["cp1250", "cp1257", "iso8859-2"])
def test_option_overrides_the_guess(encoding, read_content):
    data = read_content("x,y\nčaš,2\n".encode(encoding), encoding=encoding)
    assert data.X.x.tolist() == ["čaš"]
    assert not any("study.encoding" in note for note in data.notes)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
def test_byte_order_mark_overrides_the_option(encoding, read_content):
    assert read_content("x,y\nčas,2\n".encode(encoding), encoding="cp1250").X.x.tolist() == ["čas"]


@pytest.mark.parametrize("target", ["цена", "город", "вес"])
def test_error_after_a_guess_names_the_encoding_option(target, read_content, assert_rejected):
    content = "город,цена\nМосква,1\nКазань,2\nНовосибирск,много\n".encode("cp1251")  # noqa: RUF001
    assert_rejected(lambda: read_content(content, target), "In cp1251 it has", "study.encoding")


def test_wrong_option_is_reported_with_the_line(read_content, assert_rejected):
    content = "x,y\na,1\nü,3\n".encode("cp1252")
    assert_rejected(lambda: read_content(content, encoding="utf-8"), "Line 3", "study.encoding")


@pytest.mark.parametrize("encoding", ["cp1250", "utf-8"])
def test_new_rows_may_be_in_the_training_encoding_or_utf8(
    encoding, read_content, read_new_file, tmp_path
):
    data = read_content("x,y\nčas,2\n".encode("cp1250"), encoding="cp1250")
    (tmp_path / "new.csv").write_text("x\nčas\n", encoding)
    assert read_new_file(tmp_path / "new.csv", data).X.x.tolist() == ["čas"]
