"""Starts BigchainDB 2.2.2 on Python 3.11. Its settings come from BIGCHAINDB_* variables."""

import asyncio
import os
import sys

import aiohttp.web
import pymongo


class Queue(asyncio.Queue):
    """Python 3.10 took away the loop argument."""

    def __init__(self, maxsize=0, *, loop=None):
        super().__init__(maxsize)


def run_on_current_loop(app, run_app=aiohttp.web.run_app, **options):
    """The event stream is set up on the current loop, and aiohttp 3.8 would make another."""
    run_app(app, loop=asyncio.get_event_loop(), **options)


def bind_abci_to_loopback():
    """The ABCI server has no setting for its address, and would take 0.0.0.0:26658."""
    import abci.server

    stream_server = abci.server.StreamServer
    address = ("127.0.0.1", int(os.environ["RSCT_ABCI_PORT"]))
    abci.server.StreamServer = lambda _, **options: stream_server(address, **options)


def forget_chain_without_blocks():
    """Until block 1 Tendermint sends InitChain at each start, and a second one is fatal."""
    with pymongo.MongoClient(os.environ["BIGCHAINDB_DATABASE_HOST"]) as client:
        name = os.environ["BIGCHAINDB_DATABASE_NAME"]
        if not client[name].blocks.find_one({"height": {"$gt": 0}}):
            client.drop_database(name)


def never_answer_deliver_tx_with_nothing():
    """Tendermint 0.31 stores an empty answer as nil, and panics on it at each start if it was
    stopped right after a commit. The info field is in no hash, so consensus is not affected."""
    from bigchaindb.core import App

    deliver_tx = App.deliver_tx

    def deliver_with_info(app, transaction):
        answer = deliver_tx(app, transaction)
        answer.info = "delivered"
        return answer

    App.deliver_tx = deliver_with_info


asyncio.Queue = Queue
aiohttp.web.run_app = run_on_current_loop
bind_abci_to_loopback()
forget_chain_without_blocks()
never_answer_deliver_tx_with_nothing()

from bigchaindb.commands.bigchaindb import main  # noqa: E402

sys.argv = ["bigchaindb", "start"]
main()
