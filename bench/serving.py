"""The first byte of a prepared DIP, a thumbnail and a cached tile, with 16 clients at once."""

import asyncio
import time
from statistics import median, quantiles
from urllib.parse import urlsplit

from bench.running import Options, Server, judge, server
from bench.workloads import pictures, save_jpeg

CLIENTS, REQUESTS, PHOTOGRAPHS = 16, 60, 48

Request = tuple[str, dict[str, str]]


async def _client(url: str, requests: list[Request], times: list[float]) -> None:
    """It asks again as soon as it has the whole answer, so 16 requests are always under way."""
    address = urlsplit(url)
    reader, writer = await asyncio.open_connection(address.hostname, address.port, limit=1 << 22)
    for path, headers in requests:
        lines = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
        started = time.monotonic()
        writer.write(f"GET {path} HTTP/1.1\r\nHost: {address.netloc}\r\n{lines}\r\n".encode())
        head = await reader.readuntil(b"\r\n\r\n")
        await reader.readexactly(1)
        times.append(1000 * (time.monotonic() - started))
        assert head.startswith(b"HTTP/1.1 200"), head
        await reader.readexactly(int(head.partition(b"content-length:")[2].split()[0]) - 1)
    writer.close()


async def _crowd(url: str, requests: list[Request]) -> list[float]:
    times: list[float] = []
    turns = requests * (REQUESTS + CLIENTS)
    await asyncio.gather(*(_client(url, turns[n : n + REQUESTS], times) for n in range(CLIENTS)))
    return times


def _prepared(running: Server) -> dict[str, list[Request]]:
    (folder := running.folder / "photographs").mkdir()
    for number, picture in enumerate(pictures(PHOTOGRAPHS, 1024, 768, seed=3)):
        save_jpeg(picture, folder / f"{number:02}.jpg", number)
    client = running.client
    aip_id = running.sago("deposit", folder, "--wait")["aip_id"]
    [top] = (record for record in client.records() if not record.parent_id)
    client.edit_record(client.record(top.id), {"access_conditions": "open"})
    running.drain()
    files = [file.id for file in client.files(aip_id)]
    dips = [client.wait_for_dip(client.order_dip(file_ids=[id]).id) for id in files[:CLIENTS]]
    running.drain()
    token = {"Authorization": f"Bearer {running.env['SAGO_TOKEN']}"}
    return {
        "a DIP of one photograph": [(f"/api/v1/dips/{dip.id}/download", token) for dip in dips],
        "a thumbnail": [(f"/media/files/{id}/thumbnail", {}) for id in files],
        "a cached tile": [(f"/iiif/3/{id}/0,0,512,512/512,512/0/default.jpg", {}) for id in files],
    }


def main(options: Options) -> bool:
    met = []
    with server() as running:
        url = running.env["SAGO_URL"]
        for name, requests in _prepared(running).items():
            asyncio.run(_client(url, requests, []))
            asyncio.run(_client(url, requests, alone := []))
            times = [x for _ in range(options.runs) for x in asyncio.run(_crowd(url, requests))]
            print(f"{name}: median {median(times):.0f} ms; {median(alone):.1f} ms for one client")
            met.append(judge(f"{name}, p95 in ms", quantiles(times, n=20)[-1], at_most=50))
    return all(met)
