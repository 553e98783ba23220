"""Puts the ROS package's data folders into the wheel. All else is in pyproject.toml."""

import shutil
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py


class BuildWithShare(build_py):
    def run(self) -> None:
        super().run()
        share = Path(self.build_lib, "relfc_ros", "share")
        shutil.rmtree(share, ignore_errors=True)
        for folder in ("cmake", "config", "msg"):
            shutil.copytree(folder, share / folder)
        shutil.copy("package.xml", share)


setup(cmdclass={"build_py": BuildWithShare})
