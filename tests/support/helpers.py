"""What the tests of the algorithms share."""

from contextlib import contextmanager

import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsProcessingFeedback, QgsVectorLayer

from tunnel_survey.algorithms.support.compat import plain_value


class Results(dict):
    log = None


class Log(QgsProcessingFeedback):
    """Keeps the warnings and the progress. With `cancel_at`, it cancels once the progress passes that percentage."""

    def __init__(self, cancel_at=None):
        super().__init__()
        self.warnings, self.steps = [], []
        self.progressChanged.connect(self.steps.append)
        if cancel_at is not None:
            self.progressChanged.connect(lambda percent: percent >= cancel_at and self.cancel())

    def pushWarning(self, text):
        self.warnings.append(text)

    @property
    def text(self):
        return "\n".join(self.warnings)


def layer(output):
    return output if isinstance(output, QgsVectorLayer) else QgsVectorLayer(str(output))


def rows(output):
    source = layer(output)
    names = source.fields().names()
    return [
        {**dict(zip(names, map(plain_value, feature.attributes()))), "geometry": feature.geometry()}
        for feature in source.getFeatures()
    ]


def columns(table, *names):
    return np.array([[row[name] for name in names] for row in table], float)


def vertices(geometry):
    return np.array([(vertex.x(), vertex.y(), vertex.z()) for vertex in geometry.vertices()]).reshape(-1, 3)


@contextmanager
def refused(pattern):
    """The run ends with a message that matches, and with no traceback."""
    with pytest.raises(QgsProcessingException, match=pattern) as caught:
        yield
    assert "Traceback" not in str(caught.value)
