"""Writers for every format, made from the formats' descriptions and from other libraries, never from our readers."""

import struct
from types import SimpleNamespace

import cv2
import h5py
import imagecodecs
import numpy as np
import pytest
import tifffile


def pack(values, bits):
    """Highest bit first."""
    digits = (values.reshape(-1, 1).astype(np.uint16) >> np.arange(bits - 1, -1, -1)) & 1
    return np.packbits(digits.astype(np.uint8)).tobytes()


def bmp(path, indices, palette=None, *, top_down=False, bits=8):
    palette = np.arange(256).repeat(3).reshape(-1, 3) if palette is None else np.asarray(palette)
    table = np.c_[palette[:, ::-1], np.zeros(len(palette))].astype(np.uint8).tobytes()
    rows = [pack(row, bits) for row in (indices if top_down else indices[::-1])]
    pixels = b"".join(row + bytes(-len(row) % 4) for row in rows)
    height = -len(indices) if top_down else len(indices)
    info = struct.pack("<IiiHHIIiiII", 40, indices.shape[1], height, 1, bits, 0, len(pixels), 0, 0, len(palette), 0)
    start = 54 + len(table)
    path.write_bytes(struct.pack("<2sI4xI", b"BM", start + len(pixels), start) + info + table + pixels)


def b16(path, image):
    header = struct.pack("<4s5i", b"PCO-", 1024 + 2 * image.size, 1024, image.shape[1], image.shape[0], -1)
    path.write_bytes(header.ljust(1024, b"\0") + image.astype("<u2").tobytes())


def cine(path, stack, *, packed=0, old=False, rate_hz=500, timed_hz=None, places=None, mosaic=0):
    count, rows, columns = stack.shape[:3]
    setup = bytearray(684 if old else 1200)
    struct.pack_into("<H138x2sH", setup, 0, rate_hz, b"ST", len(setup))
    if not old:
        for offset, value in {768: rate_hz, 808: mosaic, 896: 12 if stack.itemsize == 2 else 8}.items():
            struct.pack_into("<I", setup, offset, value)
    times = (np.array(places or range(count)) * 2**32 / (timed_hz or rate_hz)).astype("<i8").tobytes()
    tagged = b"" if old else struct.pack("<IHH", 8 + len(times), 1002, 0) + times
    stored = stack[..., ::-1] if stack.ndim == 4 else stack
    images = [pack(image, packed) if packed else image[::-1].tobytes() for image in stored]
    table = 84 + len(setup) + len(tagged)
    width = 4 if old else 8
    offsets = table + width * count + np.arange(count) * (len(images[0]) + 8)
    depth = 8 * stack.itemsize * (3 if stack.ndim == 4 else 1)
    packing = {0: 0, 10: 256, 12: 1024}[packed]
    path.write_bytes(
        struct.pack("<2s3HiIiI3I8x", b"CI", 44, 2 if mosaic else 0, not old, 0, count, 0, count, 44, 84, table)
        + struct.pack("<IiiHHII16x", 40, columns, rows, 1, depth, packing, len(images[0]))
        + setup
        + tagged
        + offsets.astype(f"<u{width}").tobytes()
        + b"".join(struct.pack("<II", 8, len(image)) + image for image in images)
    )


def mraw(path, stack, *, bits=16, depth=12, xml=False, step=1, side=""):
    count, rows, columns = stack.shape[:3]
    path.write_bytes(pack(stack, bits) if bits == 12 else stack.astype(f"<u{bits // 8}").tobytes())
    bits *= 3 if stack.ndim == 4 else 1
    if xml:
        text = (
            f"\0\xff<cih><imageDataInfo><resolution><width>{columns}</width><height>{rows}</height></resolution>"
            f"<colorInfo><bit>{bits}</bit></colorInfo><effectiveBit><depth>{depth}</depth><side>{side}</side>"
            "</effectiveBit>"
            f"</imageDataInfo><frameInfo><totalFrame>{count}</totalFrame><skipFrame>{step}</skipFrame></frameInfo>"
            "<recordInfo><recordRate>2000</recordRate></recordInfo></cih>"
        )
    else:
        text = (
            f"#Camera Information Header\r\nRecord Rate(fps) : 2000\r\nOriginal Total Frame : 9999\r\n"
            f"Total Frame : {count}\r\nSave Step : {step}\r\nImage Width : {columns}\r\nImage Height : {rows}\r\n"
            f"Color Bit : {bits}\r\nEffectiveBit Depth : {depth}\r\nEffectiveBit Side : {side}\r\n"
        )
    path.with_suffix(".cihx" if xml else ".cih").write_bytes(text.encode("latin-1"))


def im7(path, images, cameras=(), *, packed=True):
    readim7 = pytest.importorskip("readim7")
    count, rows, columns = images.shape
    buffer = {"nx": columns, "ny": rows, "nf": count, "is_float": False, "image_sub_type": -4}
    names = {f"CameraName{index}": name for index, name in enumerate(cameras)}
    plain = path.with_name("plain.tmp")
    readim7.write_file(str(plain), packed, buffer | {"array": np.ascontiguousarray(images, np.uint16)}, names)
    plain.replace(path)


def video(path, stack, codec="ffv1", layout="gray", options=None, *, rate=200, times=None):
    av = pytest.importorskip("av")
    given = "rgb24" if stack.ndim == 4 else "gray" if stack.itemsize == 1 else "gray16le"
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, rate=rate, options=options)
        stream.height, stream.width, stream.pix_fmt = *stack.shape[1:3], layout
        for time, image in zip(times or range(len(stack)), stack, strict=True):
            frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(image), format=given)
            frame.pts = time
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))


def hdf5(path, datasets, **options):
    with h5py.File(path, "w") as file:
        for name, array in datasets.items():
            file.create_dataset(name, data=array, **options)


def tiff(path, array, **options):
    tifffile.imwrite(path, array, **{"photometric": "minisblack"} | options)


def tiff_12_bit(path, image):
    pixels = b"".join(pack(row, 12) for row in image)
    tags = {256: image.shape[1], 257: len(image), 258: 12, 259: 1, 262: 1, 273: 8, 278: len(image), 279: len(pixels)}
    entries = b"".join(struct.pack("<HHII", code, 4, 1, value) for code, value in tags.items())
    path.write_bytes(struct.pack("<2sHI", b"II", 42, 8 + len(pixels)) + pixels + b"\x08\0" + entries + bytes(4))


def png(path, image):
    path.write_bytes(imagecodecs.png_encode(np.ascontiguousarray(image)))


def opencv(path, image):
    path.write_bytes(cv2.imencode(path.suffix, image)[1])


def series(suffix, write):
    def save(folder, stack):
        for index, image in enumerate(stack):
            write(folder / f"frame_{index + 8}{suffix}", image)
        return folder

    return save


def single(suffix, write):
    def save(folder, stack):
        write(folder / f"stack{suffix}", stack)
        return folder / f"stack{suffix}"

    return save


def as_rgb(image):
    return np.stack([image] * 3, axis=-1)


def in_red(image):
    return np.stack([image, image // 8, image // 16], axis=-1)


def white_is_zero(path, image):
    tiff(path, np.iinfo(image.dtype).max - image, photometric="miniswhite")


EIGHT_BIT = {
    "bmp": series(".bmp", opencv),
    "bmp top-down": series(".BMP", lambda path, image: bmp(path, image, top_down=True)),
    "bmp reversed palette": series(".bmp", lambda path, image: bmp(path, 255 - image, as_rgb(np.arange(255, -1, -1)))),
    "bmp 24 bit": series(".bmp", lambda path, image: opencv(path, as_rgb(image))),
    "cine 8 bit, old": single(".cine", lambda path, stack: cine(path, stack, old=True)),
    "mraw 8 bit": single(".mraw", lambda path, stack: mraw(path, stack, bits=8, depth=8)),
    "avi raw": single(".avi", lambda path, stack: video(path, stack, "rawvideo")),
    "avi raw colour": single(".avi", lambda path, stack: video(path, in_red(stack), "rawvideo", "bgr24")),
    "avi ffv1": single(".avi", video),
    "mov png": single(".mov", lambda path, stack: video(path, stack, "png")),
    "mp4 png": single(".mp4", lambda path, stack: video(path, as_rgb(stack), "png", "rgb24")),
}
ANY_DEPTH = {
    "png": series(".png", opencv),
    "png colour": series(".png", lambda path, image: opencv(path, in_red(image)[..., ::-1])),
    "pgm": series(".pgm", opencv),
    "tiff": series(".tif", tiff),
    "tiff lzw": series(".TIFF", lambda path, image: tiff(path, image, compression="lzw", predictor=True)),
    "tiff big-endian": series(".tif", lambda path, image: tiff(path, image, byteorder=">")),
    "tiff white is zero": series(".tif", white_is_zero),
    "tiff pages": single(".tif", tiff),
    "tiff tiled pages": single(".tif", lambda path, stack: tiff(path, stack, tile=(16, 16), compression="zlib")),
    "bigtiff": single(".btf", lambda path, stack: tiff(path, stack, bigtiff=True, byteorder=">")),
    "imagej": single(".tif", lambda path, stack: tiff(path, stack, imagej=True)),
    "ome-tiff": single(".ome.tif", tiff),
    "tifffile with one page": single(".tif", lambda path, stack: tiff(path, stack, truncate=True)),
    "imagej with one page": single(
        ".tif",
        lambda path, stack: tiff(path, stack, imagej=True, truncate=True, byteorder=">", metadata={"axes": "TYX"}),
    ),
    "npy": single(".npy", np.save),
    "npy by columns": single(".npy", lambda path, stack: np.save(path, np.asfortranarray(stack))),
    "npy series": series(".npy", np.save),
    "hdf5": single(".h5", lambda path, stack: hdf5(path, {"camera/images": stack, "times": np.ones((len(stack), 2))})),
    "hdf5 chunks": single(".h5", lambda path, stack: hdf5(path, {"a": stack}, chunks=(2, 16, 16), compression="gzip")),
    "hdf5 series": single(".hdf5", lambda path, stack: hdf5(path, {f"f{i + 8}": f for i, f in enumerate(stack)})),
    "cine": single(".cine", cine),
}
TWELVE_BIT = {
    "tiff 12 bit": series(".tif", tiff_12_bit),
    "b16": series(".b16", b16),
    "im7": series(".im7", lambda path, image: im7(path, image[None])),
    "im7 plain": series(".im7", lambda path, image: im7(path, image[None], packed=False)),
    "cine packed": single(".cine", lambda path, stack: cine(path, stack, packed=12)),
    "mraw packed": single(".mraw", lambda path, stack: mraw(path, stack, bits=12, xml=True)),
    "mraw 16 bit": single(".mraw", mraw),
    "mraw aligned high": single(".mraw", lambda path, stack: mraw(path, stack << 4)),
    "mkv 16 bit": single(".mkv", lambda path, stack: video(path, stack, "ffv1", "gray16le")),
}
LOSSLESS = {f"{name}, 8": (8, save) for name, save in (EIGHT_BIT | ANY_DEPTH).items()}
LOSSLESS |= {f"{name}, 12": (12, save) for name, save in (TWELVE_BIT | ANY_DEPTH).items()}


@pytest.fixture(params=LOSSLESS)
def lossless(request):
    """Bits per pixel, and a function that saves a stack into a folder and returns what to open."""
    return LOSSLESS[request.param]


@pytest.fixture(scope="session")
def write():
    writers = (bmp, b16, cine, mraw, im7, video, hdf5, tiff, png, opencv)
    return SimpleNamespace(**{writer.__name__: writer for writer in writers}, lossless=LOSSLESS)


@pytest.fixture(scope="session")
def noise():
    def make(*shape, bits=8):
        return np.random.default_rng(shape).integers(2**bits, size=shape, dtype=np.uint8 if bits <= 8 else np.uint16)

    return make
