import pytest
from PIL import Image

import ppsim


@pytest.fixture
def read(tmp_path):
    def read_content(content, **options):
        path = tmp_path / "map"
        if isinstance(content, Image.Image):
            content.save(path, options.pop("format", "PNG"), **options.pop("saving", {}))
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return ppsim.read_landscape(path, **options)

    return read_content
