"""Writing a result in the format that a file's extension names."""

from paretoshop.fronts.result import Result
from paretoshop.fronts.result_file import write_result
from paretoshop.instances.files import PathLike


def save_result(result: Result, path: PathLike) -> None:
    write_result(result, path)
