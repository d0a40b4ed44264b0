"""The commands and their options."""

import argparse
import re
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any, NoReturn

from bloscpy import __version__, _settings
from bloscpy._settings import Filter
from bloscpy.cli import _text

_FRAME = "a frame: a file, a directory, a URL, or - for standard input"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        _text.note(f"error: {message}; see {self.prog} --help")
        raise SystemExit(2)


def _size(text: str) -> int:
    if not (match := re.fullmatch(r"([1-9]\d{0,17})(?:([KMG])(?:iB|B)?)?", text, re.I | re.A)):
        raise ValueError(f"{text!r} is not a size such as 4096, 64K or 4M")
    return int(match[1]) << 10 * " KMG".index((match[2] or " ").upper())


def _shape(text: str) -> tuple[int, ...]:
    if not re.fullmatch(r"([1-9]\d*|-1)([,x] ?([1-9]\d*|-1))*,?", text):
        raise ValueError(f"{text!r} is not a shape such as 100,200")
    return tuple(map(int, re.findall(r"-?\d+", text)))


def _integer(text: str) -> int:
    if not re.fullmatch(r"-?\d{1,18}", text):
        raise ValueError(f"{text!r} is not an integer")
    return int(text)


def _filters(text: str) -> list[Filter] | None:
    if text.lower() in ("auto", "none"):
        return None if text.lower() == "auto" else []
    entries = (entry.strip().partition(":") for entry in re.split("[,+]", text))
    return [(name, _integer(bits)) if bits else name for name, _, bits in entries]


def _checked(parse: Callable[[str], Any], setting: str | None = None) -> Callable[[str], Any]:
    """For argparse, which hides the message of any other exception."""

    def convert(text: str) -> Any:
        try:
            value = parse(text)
            return getattr(_settings.check({setting: value}), setting) if setting else value
        except (ValueError, TypeError) as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return convert


def given_settings(options: argparse.Namespace) -> dict[str, Any]:
    return {
        name: value for name, value in vars(options).items() if name in _settings.Settings._fields
    }


def _add_setting(group: Any, name: str, parse: Callable[[str], Any], value: str, text: str) -> None:
    check = _checked(parse, name)
    group.add_argument(f"--{name}", type=check, metavar=value, help=text, default=argparse.SUPPRESS)


def _add_settings(command: argparse.ArgumentParser, description: str) -> None:
    group = command.add_argument_group("settings", description)
    _add_setting(
        group, "codec", str, "NAME", "auto, numeric, blosclz, lz4, lz4hc, zlib, zstd or brotli"
    )
    _add_setting(group, "clevel", _integer, "N", "0 (store) to 9 (smallest)")
    _add_setting(
        group,
        "filters",
        _filters,
        "LIST",
        "auto, none, or a list such as shuffle,bytedelta; also bitshuffle, delta, "
        "and the lossy trunc_prec:BITS and int_trunc:BITS",
    )
    _add_setting(
        group, "typesize", _integer, "N", "bytes per item; an array's comes from its dtype"
    )
    _add_setting(group, "blocksize", _size, "SIZE", "bytes per block, such as 256K")
    for name, unit in (("chunks", "chunk"), ("blocks", "block")):
        text = f"an array's {unit} shape, such as 100,200"
        group.add_argument(f"--{name}", type=_checked(_shape), metavar="SHAPE", help=text)
    for name, text in (
        ("checksum", "a CRC32C for each block"),
        ("split", "a stream for each byte plane"),
    ):
        action = argparse.BooleanOptionalAction
        group.add_argument(f"--{name}", action=action, default=argparse.SUPPRESS, help=text)


def _add_flag(command: argparse.ArgumentParser, names: str, text: str) -> None:
    command.add_argument(*names.split(), action="store_true", help=text)


def _add_files(command: argparse.ArgumentParser, source: str, default: str) -> None:
    command.add_argument("input", help=source)
    output = command.add_mutually_exclusive_group()
    output.add_argument("output", nargs="?", help=f"a file, or - for standard output; {default}")
    output.add_argument("-o", "--output", dest="named_output", metavar="OUTPUT", help="the same")
    _add_flag(command, "-f --force", "replace the output if it exists")


def _build() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="bloscpy",
        description="Compress arrays and files into Blosc2 frames, and look into them.",
        epilog="bloscpy COMMAND --help lists the options of a command.",
    )
    parser.add_argument("--version", action="version", version=f"bloscpy {__version__}")
    parser.set_defaults(run=lambda options: parser.print_help())
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")

    def add(name: str, module: str, text: str) -> argparse.ArgumentParser:
        def run(options: argparse.Namespace) -> object:
            return getattr(import_module(f"bloscpy.cli.{module}"), name)(options)

        description = f"{text[0].upper()}{text[1:]}."
        command = commands.add_parser(name, help=text, description=description, allow_abbrev=False)
        command.set_defaults(run=run)
        return command

    compress = add("compress", "_convert", "store a .npy file, or any other, as a frame")
    _add_files(compress, "a file, or - for standard input", "by default INPUT.b2frame")
    _add_flag(compress, "--raw", "treat a .npy file as plain bytes")
    text = "bytes per chunk of a file that is no array; 4M by default"
    compress.add_argument("--chunksize", type=_checked(_size), metavar="SIZE", help=text)
    _add_settings(compress, "By default: --codec auto --clevel 5 --filters auto --checksum.")

    decompress = add("decompress", "_convert", "restore a file; an array becomes a .npy file")
    _add_files(decompress, _FRAME, "by default INPUT without its suffix")
    _add_flag(decompress, "--raw", "write an array's items without the .npy header")

    info = add("info", "_inspect", "show a frame's shape, dtype, codecs, ratio and attributes")
    info.add_argument("input", help=_FRAME)

    verify = add("verify", "_inspect", "decode every chunk and check its checksums")
    verify.add_argument("inputs", nargs="+", metavar="input", help=_FRAME)
    _add_flag(verify, "--strict", "also fail if no checksum covers some part")

    repack = add("repack", "_repack", "rewrite a frame without dead space, or with new settings")
    _add_files(repack, _FRAME, "by default INPUT itself, which needs --force")
    _add_settings(repack, "Those not given stay as they are. With none, chunks are only copied.")

    bench = add("bench", "_bench", "try codecs and filters on your data, and suggest settings")
    bench.add_argument("input", help="a .npy file, a frame or any other file; - for standard input")
    bench.add_argument(
        "--plot", metavar="IMAGE", help="draw ratio against speed: .png, .svg or .pdf"
    )
    _add_flag(bench, "-f --force", "replace the image if it exists")
    text = "how much of the data to try; 4M by default"
    bench.add_argument("--sample", type=_checked(_size), default=4 << 20, metavar="SIZE", help=text)
    text = "bytes per second of your disk or network, for the balanced choice; 200M by default"
    bench.add_argument(
        "--bandwidth", type=_checked(_size), default=200 << 20, metavar="SIZE", help=text
    )
    _add_setting(bench, "typesize", _integer, "N", "bytes per item of a file that is no array")

    for command in (info, bench):
        _add_flag(command, "--json", "print JSON")
    for command in (compress, decompress, verify, repack, bench):
        default = "1" if command is bench else "all cores, up to 8,"
        _add_setting(command, "nthreads", _integer, "N", f"threads to use; {default} by default")
        _add_flag(command, "-q --quiet", "no progress bar and no summary")
    return parser


def parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = _build()
    options, rest = parser.parse_known_args(arguments)
    # argparse leaves over the names that come after an option that follows the first name.
    for word in rest:
        is_name = word == "-" or not word.startswith("-")
        if is_name and "inputs" in options:
            options.inputs.append(word)
        elif is_name and "output" in options and options.output is options.named_output is None:
            options.output = word
        else:
            parser.error(f"unrecognized argument {word!r}")
    return options
