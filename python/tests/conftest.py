from pathlib import Path

import pytest

import bilap

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def method():
    return bilap.Discretization("square:16")
