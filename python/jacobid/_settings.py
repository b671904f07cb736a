from typing import TypedDict


class Settings(TypedDict, total=False):
    pass
