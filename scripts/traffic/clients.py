"""Makes a mix of connections to servers.py: browsing, curl, uploads, bulk, dialogues and abandoned downloads.

usage: clients.py ADDRESS CONNECTIONS SEED
"""
import concurrent.futures
import contextlib
import http.client
import random
import socket
import ssl
import subprocess
import sys
import time

TIMEOUT = 10


def object_size(dice: random.Random) -> int:
    return min(int(dice.lognormvariate(7.5, 2)), 500_000)


def web_connection(address: str, dice: random.Random) -> http.client.HTTPConnection:
    if dice.random() < 0.4:
        return http.client.HTTPConnection(address, 80, timeout=TIMEOUT)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    tls.check_hostname = False
    tls.verify_mode = ssl.CERT_NONE
    tls.maximum_version = dice.choice([ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3])
    return http.client.HTTPSConnection(address, 443, timeout=TIMEOUT, context=tls)


def browse(address: str, dice: random.Random) -> None:
    with contextlib.closing(web_connection(address, dice)) as web:
        for _ in range(min(int(dice.paretovariate(1.3)), 15)):
            web.request("GET", f"/{object_size(dice)}", headers={"Cookie": "c" * dice.randrange(900)})
            web.getresponse().read()
            time.sleep(dice.choice([0, 0, 0.01, 0.1]))


def upload(address: str, dice: random.Random) -> None:
    with contextlib.closing(web_connection(address, dice)) as web:
        web.request("POST", f"/{dice.randrange(500)}", body=bytes(object_size(dice)))
        web.getresponse().read()


def abandon(address: str, dice: random.Random) -> None:
    with contextlib.closing(web_connection(address, dice)) as web:
        web.request("GET", f"/{object_size(dice) + 20_000}")
        web.getresponse().read(100)


def curl(address: str, dice: random.Random, size: int = 0) -> None:
    host = f"[{address}]" if ":" in address else address
    url = f"{dice.choice(['http', 'https'])}://{host}/{size or object_size(dice)}"
    command = ["curl", "-q", "-sgk", "--noproxy", "*", "--max-time", str(TIMEOUT), url]
    subprocess.run(command, stdout=subprocess.DEVNULL, check=False)


def bulk(address: str, dice: random.Random) -> None:
    curl(address, dice, dice.randrange(100_000, 1_500_000))


def converse(address: str, dice: random.Random) -> None:
    with socket.create_connection((address, 23), TIMEOUT) as peer, peer.makefile("rb") as answers:
        answers.readline()
        for _ in range(min(int(dice.lognormvariate(1.5, 1)), 40)):
            peer.sendall(f"{int(dice.lognormvariate(3.5, 1.5)):{dice.randrange(1, 80)}}\n".encode())
            answers.readline()
            time.sleep(dice.choice([0, 0.005, 0.06]))


def main(address: str, connections: str, seed: str) -> None:
    def connect(number: int) -> bool:
        dice = random.Random(f"{seed}-{number}")
        (client,) = dice.choices([browse, curl, upload, converse, abandon, bulk], [50, 15, 12, 15, 5, 3])
        try:
            client(address, dice)  # type: ignore[operator]
        except (OSError, http.client.HTTPException):
            return False
        return True

    with concurrent.futures.ThreadPoolExecutor(12) as pool:
        done = sum(pool.map(connect, range(int(connections))))
    if done < 0.9 * int(connections):
        sys.exit(f"error: only {done} of {connections} connections ran to their end")


if __name__ == "__main__":
    main(*sys.argv[1:])
