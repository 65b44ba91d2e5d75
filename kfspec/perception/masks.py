"""Morphology on masks of the map's cells."""

import cv2
import numpy as np


def square(cells: int) -> np.ndarray:
    return np.ones((cells, cells), np.uint8)


def grown(mask: np.ndarray, cells: int) -> np.ndarray:
    """By so many cells on each side."""
    return cv2.dilate(mask.view(np.uint8), square(2 * cells + 1)).view(bool)


def closed(mask: np.ndarray, kernel: np.ndarray) -> np.ndarray:
    """With the gaps filled that the kernel does not fit into."""
    filled = cv2.morphologyEx(mask.view(np.uint8), cv2.MORPH_CLOSE, kernel, borderValue=0)
    return filled.view(bool)


def components(mask: np.ndarray, connectivity: int = 8) -> np.ndarray:
    """Labels from 1 for its connected parts. With 16 bits, OpenCV starts no threads for this."""
    image = mask.view(np.uint8)
    return cv2.connectedComponents(image, connectivity=connectivity, ltype=cv2.CV_16U)[1]
