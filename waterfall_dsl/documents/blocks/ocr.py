"""Reads a page that is a picture, with RapidOCR, if the `ocr` extra is installed."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path
from statistics import median
from typing import Any

from waterfall_dsl.documents.blocks.geometry import Word
from waterfall_dsl.documents.blocks.text import Look

# A box is this much taller than the type in it.
_BOX_TO_TYPE = 1.3
# Boxes vary with the letters in them, so only a larger difference is another size of type.
_SAME_SIZE = 0.3


def _models() -> dict[str, str]:
    """Those in its wheel. They are named to it, since it would otherwise download any that it missed."""
    package = find_spec("rapidocr")
    if not package or not package.origin or not find_spec("onnxruntime"):
        return {}
    files = sorted((Path(package.origin).parent / "models").glob("*.onnx"))
    return {
        f"{task}.model_path": str(file)
        for task in ("Det", "Cls", "Rec")
        for file in files
        if f"_{task.lower()}_" in file.name
    }


def is_installed() -> bool:
    return len(_models()) == 3


@cache
def _engine() -> Any:
    from rapidocr import RapidOCR

    return RapidOCR(params={"Global.log_level": "critical", **_models()})


def recognise(pixels: Any, points_a_pixel: float) -> list[Word] | None:
    result = _engine()(pixels, use_cls=False)
    if not getattr(result, "txts", None):
        return None
    boxes = [box * points_a_pixel for box in result.boxes]
    heights = [float(box[3][1] - box[0][1] + box[2][1] - box[1][1]) / 2 for box in boxes]
    usual = median(heights)
    words = []
    for string, box, height in zip(result.txts, boxes, heights, strict=True):
        size = round((usual if abs(height - usual) < _SAME_SIZE * usual else height) / _BOX_TO_TYPE, 1)
        baseline = float(box[:, 1].mean()) + size / 3
        if string.strip():
            words.append(
                Word(string.strip(), float(box[:, 0].min()), float(box[:, 0].max()), baseline, size, Look.PLAIN, True)
            )
    return words
