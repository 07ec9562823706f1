from tunnel_survey.benchmarks.registration import TOLD, errors
from tunnel_survey.core.geometry.robust import rms
from tunnel_survey.core.simulate import network
from tunnel_survey.core.stations.registration import register

SURVEY = network.simulate(14, 2, blunders=3)


def told_error(survey):
    return rms(errors(register(survey.targets(True), survey.control, TOLD).stations, survey.poses))
