"""What is committed under results/: reports whose links all work, and no file that nobody sees."""

import posixpath
import re
import shutil
import subprocess
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

ROOT = Path(__file__).parents[1]
# Reports escape the brackets in their text, so only a link or an image has a bare "](".
LINK = re.compile(r"(?<!\\)\]\(([^)\s]+)")
CODE = re.compile(r"^(`{3,}).*?^\1", re.DOTALL | re.MULTILINE)

pytestmark = pytest.mark.skipif(
    not (ROOT / ".git").exists() or not shutil.which("git"), reason="needs a git checkout"
)


def tracked(*arguments):
    """Return the paths that ``git ls-files`` lists."""
    command = ["git", "ls-files", "-z", *arguments]
    listed = subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, encoding="utf-8")
    return set(listed.stdout.split("\0")) - {""}


def linked_files(page):
    """Return the files that a Markdown page links to or shows, as paths from the root."""
    text = CODE.sub("", (ROOT / page).read_text("utf-8"))
    return {
        posixpath.normpath(posixpath.join(posixpath.dirname(page), unquote(url.path)))
        for url in map(urlsplit, LINK.findall(text))
        if url.path and not url.scheme and not url.netloc
    }


def test_every_link_and_image_of_a_report_is_committed():
    files, reports = tracked(), tracked("results/*.md")
    assert "results/report.md" in reports
    broken = [(page, file) for page in sorted(reports) for file in linked_files(page) - files]
    assert not broken


def test_every_committed_figure_is_shown_by_a_report_or_the_docs():
    pages = tracked("README.md", "docs/*.md", "results/*.md")
    shown = {file for page in pages for file in linked_files(page)}
    figures = tracked("results/*figures/*")
    assert figures
    assert not figures - shown


def test_no_committed_result_is_one_that_gitignore_leaves_out():
    assert not tracked("--cached", "--ignored", "--exclude-from=.gitignore", "results")
