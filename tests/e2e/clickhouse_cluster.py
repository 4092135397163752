"""Two ClickHouse shards on loopback."""
import contextlib
import subprocess

from servers import free_ports, running, tool, wait_for

# No HTTP or interserver port, no ZooKeeper, and no names to look up.
SERVER = """<yandex>
  <logger><level>warning</level><console>1</console></logger>
  <listen_host>127.0.0.1</listen_host><tcp_port>{port}</tcp_port>
  <path>{folder}/</path><users_config>users.xml</users_config>
  <mark_cache_size>5368709120</mark_cache_size><timezone>UTC</timezone>
  <remote_servers><flowcensus>{shards}</flowcensus></remote_servers>
</yandex>"""
SHARD = "<shard><replica><host>127.0.0.1</host><port>{}</port></replica></shard>"
USERS = """<yandex>
  <profiles><default><background_pool_size>2</background_pool_size></default></profiles>
  <users><default>
    <password></password><networks><ip>127.0.0.1</ip></networks><profile>default</profile><quota>default</quota>
  </default></users>
  <quotas><default/></quotas>
</yandex>"""


class Shard:
    def __init__(self, port):
        self.options = ["--host", "127.0.0.1", "--port", str(port)]

    def attempt(self, sql):
        words = [tool("clickhouse-client"), *self.options, "--multiquery"]
        return subprocess.run(words, input=sql, capture_output=True, text=True, timeout=120)

    def query(self, sql):
        done = self.attempt(sql)
        assert done.returncode == 0, done.stderr
        return [line.split("\t") for line in done.stdout.splitlines()]

    def count(self, rows):
        return int(self.query(f"SELECT count() FROM {rows}")[0][0])


@contextlib.contextmanager
def two_shards(root):
    ports = free_ports(2)
    with contextlib.ExitStack() as stack:
        for port in ports:
            folder = root / str(port)
            folder.mkdir()
            config = folder / "config.xml"
            config.write_text(SERVER.format(port=port, folder=folder, shards="".join(map(SHARD.format, ports))))
            (folder / "users.xml").write_text(USERS)
            words = [tool("clickhouse-server"), f"--config-file={config}"]
            stack.enter_context(running(words, folder / "log", cwd=folder))
        shards = [Shard(port) for port in ports]
        for shard in shards:
            wait_for(lambda: shard.attempt("SELECT 1").returncode == 0, "ClickHouse")
        yield shards
