from pathlib import Path

import numpy as np
from qgis.core import (
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProject,
)
from qgis.PyQt.QtCore import QSize


def run_and_load(algorithm, given):
    """As the dialog does it: every layer output is loaded and styled. They come back by their titles."""
    given = {name: str(value) if isinstance(value, Path) else value for name, value in given.items()}
    for definition in algorithm.destinationParameterDefinitions():
        wanted = given.get(definition.name(), "TEMPORARY_OUTPUT")
        shown = definition.type() in ("sink", "rasterDestination")
        given[definition.name()] = (
            QgsProcessingOutputLayerDefinition(wanted, QgsProject.instance()) if shown else wanted
        )
    context, feedback, layers = QgsProcessingContext(), QgsProcessingFeedback(), {}
    results, succeeded = algorithm.run(given, context, feedback)
    assert succeeded, feedback.textLog()
    for key, details in context.layersToLoadOnCompletion().items():
        layer = context.takeResultLayer(QgsProcessingUtils.mapLayerFromString(key, context).id())
        layers[details.name] = layer
        if details.postProcessor():
            context.layerToLoadOnCompletionDetails(key).postProcessor().postProcessLayer(layer, context, feedback)
    return results, layers


def pixels(image):
    data = image.constBits()
    data.setsize(image.sizeInBytes())
    return np.frombuffer(data, np.uint8).reshape(image.height(), -1, 4)[..., 2::-1].copy()


def drawn_share(layer):
    settings, extent = QgsMapSettings(), layer.extent()
    extent.grow(3)
    settings.setLayers([layer])
    settings.setExtent(extent)
    settings.setOutputSize(QSize(300, 300))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    return np.mean(pixels(job.renderedImage()).min(axis=2) < 240)
