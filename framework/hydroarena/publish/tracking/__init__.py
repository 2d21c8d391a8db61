"""Mirrors result folders in MLflow. The caller's process never imports mlflow."""

from hydroarena.publish.tracking.tracker import Tracker

__all__ = ["Tracker"]
