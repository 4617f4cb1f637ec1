from datetime import datetime


def instant(text):
    return int(datetime.fromisoformat(text).timestamp())
