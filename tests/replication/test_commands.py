import subprocess
import sys

import pytest

from tests.support import FULL_TESTS, ROOT, shell_lines

PAGE = (ROOT / "docs" / "replication.md").read_text(encoding="utf-8")


@pytest.mark.skipif(not FULL_TESTS, reason="slow; set COURSEKIT_FULL_TESTS=1")
@pytest.mark.parametrize("line", shell_lines(PAGE), ids=lambda line: line.split()[-1])
def test_a_command_of_the_manual_prints_the_manuals_tables(line):
    command = [sys.executable, *line.split()[1:], "--runs", "2", "--jobs", "1"]
    if "foster_stine" in line:
        command.append("--small")
    printed = subprocess.check_output(command, cwd=ROOT, encoding="utf-8").splitlines()
    titles = [text for text in printed if text.startswith("### ")]
    (section,) = (part for part in PAGE.split("\n## ") if titles[0] in part.splitlines())
    assert titles == [text for text in section.splitlines() if text.startswith("### ")]
