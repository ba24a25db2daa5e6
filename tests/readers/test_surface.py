import meshio
import numpy as np
import pytest

from cfdlink.errors import InputError
from cfdlink.readers.surface import read_surface, surface_format

POINTS = np.array([[0, 0, 0], [1.5, 0, 0], [0, 2, 0], [0, 0, 3.0]])
FACES = np.array([[0, 2, 1], [0, 1, 3], [1, 2, 3], [0, 3, 2]], dtype=np.int32)
KINDS = [("stl", {"binary": True}), ("stl", {"binary": False}), ("ply", {"binary": True}), ("ply", {"binary": False})]


def written(folder, kind, options):
    meshio.write_points_cells(folder / f"part.{kind}", POINTS, [("triangle", FACES)], **options)
    return folder / f"part.{kind}"


@pytest.mark.parametrize(("kind", "options"), [*KINDS, ("obj", {})])
def test_a_surface_is_known_by_its_content(tmp_path, kind, options):
    surface = read_surface(written(tmp_path, kind, options).rename(tmp_path / "part.dat"))
    assert (surface.format, len(surface.points)) == (kind.upper(), 4)
    np.testing.assert_array_equal(surface.points[surface.triangles], POINTS[FACES])


@pytest.mark.parametrize(("kind", "options"), KINDS)
def test_a_file_that_is_cut_short_is_refused(tmp_path, kind, options):
    path = written(tmp_path, kind, options)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match=r"cut short|not a whole|damaged"):
        read_surface(path)


def test_text_as_windows_saves_it(tmp_path):
    path = written(tmp_path, "stl", {"binary": False})
    path.write_bytes(path.read_text().replace(".", ",").replace("\n", "\r\n").encode("utf-16"))
    surface = read_surface(path)
    np.testing.assert_array_equal(surface.points[surface.triangles], POINTS[FACES])


def test_obj_with_normals_and_a_quadrilateral(tmp_path):
    path = tmp_path / "part.obj"
    path.write_text("# synthetic\nv 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nvn 0 0 1\nf 1//1 2//1 3//1 4//1\n")
    surface = read_surface(path)
    assert (surface.points.shape, surface.triangles.shape, surface.remarks) == ((4, 3), (2, 3), (" synthetic",))
    path.write_text("v 0 0 0\nv 1 0 0\nv 1 1 0\nf 1 2 9\n")
    with pytest.raises(InputError, match="damaged"):
        read_surface(path)


def test_a_table_is_no_surface():
    assert surface_format(b"solid sample 3\nx y z\n0 0 1\n") is None
