"""The lining unrolled as a picture, and the dark patches on it."""

from .unrolling import Image, ImageMeasure, Settings, make_image

__all__ = ["Image", "ImageMeasure", "Settings", "make_image"]
