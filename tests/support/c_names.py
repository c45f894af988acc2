"""Prints plugins/framekit_compile/_taken.txt: the names that an exported function may not have.

It asks the compilers, and needs Linux with gcc, musl, and the Python package `ziglang`.
That has clang, and the headers of glibc, musl, macOS and MinGW, which declares MSVC's library.
"""

import json
import re
import subprocess
import textwrap
from pathlib import Path

import ziglang

ZIG = Path(ziglang.__file__).with_name("zig")
TARGETS = {  # as zig and clang call them
    "x86_64-linux-gnu.2.41": "x86_64-linux-gnu",
    "x86_64-linux-musl": "x86_64-linux-musl",
    "aarch64-macos": "arm64-apple-macos",
    "x86_64-windows-gnu": "x86_64-windows-gnu",
}
HEADERS = """complex ctype fcntl fenv inttypes locale math setjmp signal stdio stdlib string strings
    time unistd wchar wctype"""
# The last three are macros in the math.h of MSVC itself, and on 32-bit x86.
OTHERS = {"main", "complex", "matherr", "i386"}
NAME = r"[A-Za-z]\w{0,62}"


def output(*command, source=""):
    return subprocess.run(
        command, input=source, stdout=subprocess.PIPE, text=True, check=True
    ).stdout


def preprocessed(compiler, source, *flags):
    return output(*compiler, "-std=gnu2x", "-w", "-E", *flags, "-xc", "-", source=source)


def including(headers):
    lines = "".join(f"#include <{header}.h>\n" for header in headers.split())
    return f"#define _GNU_SOURCE\n#define _USE_MATH_DEFINES\n{lines}"


def macros(compiler):
    """An exported file includes only math.h."""
    return set(re.findall(r"#define (\w+)", preprocessed(compiler, including("math"), "-dM")))


def declared(target, headers, kinds):
    source = preprocessed((ZIG, "cc", "-target", target), including(headers))
    flags = "-std=gnu2x", "-w", "-fsyntax-only", "-Xclang", "-ast-dump=json", "-xc", "-"
    tree = json.loads(output(ZIG, "clang", "-target", TARGETS[target], *flags, source=source))
    nodes = tree["inner"]
    nodes += [
        each for node in nodes if node["kind"] == "EnumDecl" for each in node.get("inner", ())
    ]
    return {node["name"] for node in nodes if node["kind"] in kinds}


def built_in(compiler, program, test):
    """A compiler has no list of these, but each is among the words in its own program."""
    found = re.findall(rb"(?:__builtin_)?([a-z][a-z0-9_]{1,30})\0", Path(program).read_bytes())
    words = {word.decode() for word in found} - macros(compiler) - {"defined"}
    source = "".join(f'#if {test.format(word)}\n"{word}"\n#endif\n' for word in words)
    return set(re.findall(r'^"(\w+)"', preprocessed(compiler, source), re.MULTILINE))


def exported(library):
    """On Linux, a program's own function replaces the library's for every caller."""
    symbols = output("nm", "--dynamic", "--defined-only", "--format=just-symbols", library)
    return set(re.findall(r"^(\w+)(?:@@.*)?$", symbols, re.MULTILINE))


def taken():
    cc1 = output("gcc", "-print-prog-name=cc1").strip()
    names = OTHERS | macros(["gcc"]) | built_in(["gcc"], cc1, "__has_builtin({0})")
    for library in ("libc.so.6", "libm.so.6"):
        found = exported(output("gcc", f"-print-file-name={library}").strip())
        names |= {name for name in found if not name.startswith("GLIBC_")}
    names |= exported(next(Path("/lib").glob("ld-musl-*.so.1")))
    for target in TARGETS:
        clang = ZIG, "cc", "-target", target
        names |= macros(clang) | built_in(clang, ZIG, "__has_builtin({0}) || !__is_identifier({0})")
        names |= declared(target, "math", {"TypedefDecl", "EnumConstantDecl"})
        names |= declared(target, HEADERS, {"FunctionDecl", "VarDecl"})
    return sorted(name for name in names if re.fullmatch(NAME, name))


if __name__ == "__main__":
    print("# Written by tests/support/c_names.py.")
    print(textwrap.fill(" ".join(taken()), 100))
