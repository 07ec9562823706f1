"""The lining unrolled as a picture, and the dark patches on it."""

from .unrolling import Image, ImageMeasure, ImageSettings, make_image

__all__ = ["Image", "ImageMeasure", "ImageSettings", "make_image"]
