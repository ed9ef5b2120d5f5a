"""Compiling a user's file, with our helpers and worker.f90, into a program in the cache."""

import hashlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from constitutive.compiled import cache_root
from constitutive.errors import ModelError
from constitutive.fortran.table import HELPERS, ROUTINES, declarations

OURS = [Path(__file__).with_name(name) for name in ("helpers.f90", "worker.f90")]
# Default reals are doubled, or a constant such as 1E-50 would be zero.
FLAGS = [
    *("-O2", "-w", "-std=legacy", "-fdec", "-fdefault-real-8", "-fdefault-double-8", "-finit-local-zero"),
    *("-ffunction-sections", "-fmax-errors=5", "-fdiagnostics-color=never"),
]
FIXED, FREE = ["-ffixed-form", "-ffixed-line-length-none"], ["-ffree-form", "-ffree-line-length-none"]
CARDS = ["-ffixed-form", "-ffixed-line-length-72"]  # with sequence numbers beyond
ABA_PARAM = b"      implicit real*8 (a-h, o-z)\n      parameter (nprecd = 2)\n"
PLACE_OF_DTIME = {"umat": 14, "creep": 14, "usdfld": 8, "uvarm": 5}
_INCLUDE = re.compile(rb"(?im)^[ \t#]*include\s*['\"<]([^'\">\n]+)")
_UNDEFINED = re.compile(r"(?:undefined reference to .|\"_)(\w+?)_\b")
NO_COMPILER = (
    "Fortran routines need gfortran, which is not on the PATH. Install it: `apt install gfortran` on Debian "
    "or Ubuntu, `brew install gcc` on macOS, or `conda install gfortran`"
)


def program_of(path: Path, scratch: Path) -> tuple[Path, set[str]]:
    """The program, and the routines that it has. Without a cache it is kept in `scratch`."""
    if os.name != "posix":
        raise ModelError("Fortran routines run only on Linux and macOS; on Windows, use WSL")
    try:
        source, included = path.read_bytes(), dict[str, bytes]()
        _gather(source, path.parent, included)
    except OSError as error:
        raise ModelError(f"{error.filename}: {error.strerror}; check routines.file or --user") from None
    our_sources = [file.read_bytes() for file in (*OURS, Path(__file__))]
    digest = hashlib.sha256(repr((source, path.suffix, included, our_sources, declarations())).encode())
    folder = (cache_root() or scratch) / "fortran" / digest.hexdigest()[:24]
    if not all((folder / name).is_file() for name in ("program", "routines")):
        with TemporaryDirectory(dir=cache_root() or scratch) as work:
            _compile(path, source, included, Path(work))
            folder.mkdir(parents=True, exist_ok=True)
            for name in ("program", "routines"):
                Path(work, name).replace(folder / name)
    return folder / "program", set((folder / "routines").read_text().split())


def _gather(source: bytes, folder: Path, included: dict[str, bytes]) -> None:
    """Included files by the names that the source gives them, in any letter case, as on Windows."""
    for name in map(os.fsdecode, _INCLUDE.findall(source)):
        path = folder / name
        if name in included:
            continue
        if re.fullmatch(r"(?i)aba_param(_dp)?\.inc", name) and not path.is_file():
            included[name] = ABA_PARAM
            continue
        alike = (sibling for sibling in path.parent.glob("*") if sibling.name.lower() == path.name.lower())
        if found := path if path.is_file() else next(alike, None):
            included[name] = found.read_bytes()
            _gather(included[name], folder, included)


def _run(work: Path, *command: str | Path) -> subprocess.CompletedProcess[str]:
    if not shutil.which(command[0]):
        raise ModelError(NO_COMPILER)
    environment = os.environ | {"LC_ALL": "C"}
    return subprocess.run(command, cwd=work, env=environment, capture_output=True, errors="replace")


def _compile(path: Path, source: bytes, included: dict[str, bytes], work: Path) -> None:
    (copies := work / "included").mkdir()
    for name, content in included.items():
        if Path(name).name == name:
            (copies / name).write_bytes(content)
    is_free = path.suffix.lower() in (".f90", ".f95", ".f03", ".f08")
    flags = [*FLAGS, "-x", "f95-cpp-input" if re.search(rb"(?m)^#", source) else "f95", "-I", copies.name]
    complaints = []
    for form in (FREE, FIXED) if is_free else (FIXED, CARDS, FREE):
        done = _run(
            work, "gfortran", *flags, *form, "-fdump-fortran-original", "-c", path.absolute(), "-o", "user.o"
        )
        if not done.returncode:
            break
        complaints.append(done.stderr.replace(f"{path.absolute().parent}/", "").strip())
    else:
        raise ModelError(f"gfortran cannot compile {path.name}:\n{complaints[0]}")

    _check_arguments(path, done.stdout)
    defined = set(re.findall(r" T _?(\w+)_$", _run(work, "nm", "user.o").stdout, re.MULTILINE))
    (work / "routines").write_text(" ".join(defined & set(ROUTINES)))
    (work / "records.inc").write_text(declarations())
    names = [f"-D{name}=creeplife_absent" for name in ROUTINES if name not in defined]
    names += [f"-D{name}=creeplife_{name}" for name in HELPERS if name in defined]
    # A routine that nothing calls is dropped, and with it any need for the helpers that it calls.
    strip = "-Wl,-dead_strip" if sys.platform == "darwin" else "-Wl,--gc-sections"
    flags = ["-O1", "-w", "-cpp", "-std=legacy", "-fno-backtrace", "-I.", strip, *names]
    done = _run(work, "gfortran", *flags, *OURS, "user.o", "-o", "program")
    if missing := sorted(set(_UNDEFINED.findall(done.stderr))):
        raise ModelError(
            f"{path.name} calls {', '.join(missing).upper()}, which it does not define and creeplife does "
            f"not supply; add it to the file. creeplife supplies {', '.join(HELPERS).upper()}"
        )
    if done.returncode:
        raise ModelError(f"gfortran cannot link {path.name}:\n{done.stderr.strip()}")


def _check_arguments(path: Path, symbols: str) -> None:
    """Early releases of Abaqus had other lists, with which a routine would get the wrong numbers."""
    for name, place in PLACE_OF_DTIME.items():
        found = re.search(rf"symbol: '{name}' *\n(?:    .*\n)*?    Formal arglist:(.*)", symbols)
        if found and "dtime" in (given := found[1].split()) and given.index("dtime") + 1 != place:
            raise ModelError(
                f"{name.upper()} in {path.name} has DTIME as argument {given.index('dtime') + 1}, where "
                f"Abaqus has it as {place}; give the subroutine today's list of arguments"
            )
