"""The files follow the 3MF core specification and its production extension: a transform is 4 rows of 3."""

import io
import zipfile

import numpy as np
import pytest
import pyvista

from cfdlink import read_part
from cfdlink.errors import InputError
from cfdlink.readers.three_mf import parse_3mf

HEAD = (
    '<model xmlns="http://schemas.microsoft.com/3dmanufacturing/core/2015/02" '
    'xmlns:p="http://schemas.microsoft.com/3dmanufacturing/production/2015/06"'
)
LINK = '<Relationships><Relationship Target="/3D/My%20Part.model" Type="http://x/2013/01/3dmodel"/></Relationships>'


def mesh(points=((1, 0, 0), (0, 2, 0), (0, 0, 3)), triangles=((0, 1, 2),), more=""):
    vertices = "".join('<vertex x="{}" y="{}" z="{}"/>'.format(*point) for point in points)
    faces = "".join('<triangle v1="{}" v2="{}" v3="{}"/>'.format(*corners) for corners in triangles)
    return f'<object id="1" {more}><mesh><vertices>{vertices}</vertices><triangles>{faces}</triangles></mesh></object>'


def model(objects, build='<item objectid="1"/>', unit=""):
    return f"{HEAD} {unit}><resources>{objects}</resources><build>{build}</build></model>"


def package(main, **others):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, text in {"_rels/.rels": LINK, "3D/My Part.model": main, **others}.items():
            archive.writestr(name, text)
    return stream.getvalue()


def test_a_component_is_placed_first_and_then_its_item():
    shifted = '<component p:path="/other" objectid="1" transform="1 0 0 0 1 0 0 0 1 10 0 0"/>'
    build = '<item objectid="1" transform="0 1 0 -1 0 0 0 0 1 0 0 5"/><item objectid="1"/>'  # x turns into y
    main = model(f'<object id="1"><components>{shifted}</components></object>', build)
    surface, unit = parse_3mf(package(main, other=model(mesh(), "")), "a.3mf")
    assert unit == "mm"
    assert surface.points[surface.triangles].tolist() == [
        [[0, 11, 5], [-2, 10, 5], [0, 10, 8]],
        [[11, 0, 0], [10, 2, 0], [10, 0, 3]],
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_part_is_read_in_its_own_unit(tmp_path, encoding):
    outline = pyvista.lines_from_points([(0.25, 0, 0), (0.25, 0, 2), (0.3, 0, 2), (0.3, 0, 0)], close=True)
    tube = outline.extrude_rotate(resolution=48, capping=False).triangulate()
    text = model(mesh(tube.points, tube.regular_faces), unit='unit="inch"')
    (tmp_path / "tube.3mf").write_bytes(package(text.encode(encoding)))
    profile = read_part(tmp_path / "tube.3mf").profile
    assert (profile.inlet_diameter, np.ptp(profile.x)) == pytest.approx((0.0127, 0.0508), rel=1e-3)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (package(model(mesh()))[:-30], "zip"),
        (package(model(mesh())[:-5]), "unclosed"),
        (package(model(mesh(), unit='unit="ell"')), "unit 'ell'"),
        (package(model(mesh(triangles=[(0, 1, 3)]))), "names a point"),
        (package(model(mesh(points=[("nan", 0, 0)] * 3))), "not numbers"),
        (package(model(mesh(more='type="support"'))), "no triangles"),
        (package(model('<object id="1"><components><component objectid="1"/></components></object>')), "holds itself"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_damage_is_named(data, cause):
    with pytest.raises(InputError, match=f"damaged 3MF file.*{cause}"):
        parse_3mf(data, "a.3mf")
