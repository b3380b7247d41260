class Model:
    def __init__(self, description, strict=False):
        self._description = description
