"""File names on Windows, whose shells expand nothing and agree on little.

No quoting protects every character in both cmd.exe and PowerShell, and a pipe holds only those of
its code page. So such a character is written as in ?u56f3, which `unescaped` reads back. No file's
name there can hold a question mark.
"""

import errno
import os
import re
import sys

_ESCAPE = r"\?(?:u([0-9a-f]{4})|U(000[0-9a-f]{5}))"
# What acts between double quotes: in PowerShell, and on the closing quote itself.
_ACTIVE = r'[$`"\u201c-\u201e]|\\\Z'
_PLAIN = r"(?!@|-.*[.:])[\w@%+=:./\\*-]+"  # PowerShell splits -a.b in two.


def escaped(text: str) -> str:
    return "".join(f"?u{n:04x}" if n <= 0xFFFF else f"?U{n:08x}" for n in map(ord, text))


def unescaped(word: str) -> str:
    return re.sub(_ESCAPE, lambda found: chr(int(found[1] or found[2], 16)), word)


def quoted(word: str) -> str:
    names_a_variable = word.count("%") > 1  # To cmd.exe.
    if not names_a_variable and re.fullmatch(_PLAIN, word):
        return word
    word = re.sub(
        _ACTIVE + ("|%" if names_a_variable else ""), lambda found: escaped(found[0]), word
    )
    return '"' + "".join(c if c.isprintable() else escaped(c) for c in word) + '"'


def expanded(*words: str) -> list[str]:
    """Expand ~, * and ? in file names, unless the shell has done so."""
    if sys.platform != "win32":
        return list(words)
    from glob import glob  # Other systems are spared the import.

    names = []
    for word in map(os.path.expanduser, words):
        pattern = word.replace("[", "[[]")  # Brackets are not wildcards on Windows.
        found = sorted(glob(pattern, recursive=True)) if "*" in word or "?" in word else []
        names += [os.path.join(os.curdir, n) if n.startswith("-") else n for n in found] or [word]
    return names


def on_path(program: str) -> str:
    """Windows would look in the current folder first, and so run a repository's own file."""
    if sys.platform != "win32":
        return program
    for folder in filter(os.path.isabs, os.get_exec_path()):
        if os.path.isfile(path := os.path.join(folder, f"{program}.exe")):
            return path
    raise FileNotFoundError(program)


def is_broken_pipe(problem: OSError) -> bool:
    """For a failed write to a stream. Windows calls it an invalid argument."""
    return problem.errno == errno.EPIPE or (sys.platform, problem.errno) == ("win32", errno.EINVAL)


def is_link(path: str | os.PathLike[str]) -> bool:
    """Whether it is a symbolic link or a junction, which Python takes for a plain folder."""
    if sys.platform == "win32" and os.path.isdir(path):
        folder, name = os.path.split(os.path.abspath(path))
        plain = os.path.join(os.path.realpath(folder), name)
        return os.path.normcase(os.path.realpath(path)) != os.path.normcase(plain)
    return os.path.islink(path)
