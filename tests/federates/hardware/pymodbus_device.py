"""A Modbus device that pymodbus's own server plays, over TCP or on a pseudo-terminal. It shares no code with ours."""

import asyncio
import contextlib
import os
import select
import threading
import tty

from pymodbus.client import ModbusTcpClient
from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

READ_HOLDING = 3
READ_INPUT = 4
_SIZES = {"16": 1, "32": 2, "64": 4}


def words_of(number, kind, order="big"):
    return ModbusTcpClient.convert_to_registers(number, ModbusTcpClient.DATATYPE[kind.upper()], word_order=order)


def number_of(words, kind, order="big"):
    return ModbusTcpClient.convert_from_registers(list(words), ModbusTcpClient.DATATYPE[kind.upper()], word_order=order)


class NullModem:
    """Two pseudo-terminals, joined back to back."""

    def __init__(self):
        self._pairs = [os.openpty(), os.openpty()]
        for _, terminal in self._pairs:
            tty.setraw(terminal)
        self.paths = [os.ttyname(terminal) for _, terminal in self._pairs]
        self._is_open = True
        self._thread = threading.Thread(target=self._relay, daemon=True)
        self._thread.start()

    def _relay(self):
        first, second = (master for master, _ in self._pairs)
        while self._is_open:
            for ready in select.select([first, second], [], [], 0.02)[0]:
                os.write(second if ready == first else first, os.read(ready, 4096))

    def close(self):
        self._is_open = False
        self._thread.join()
        for pair in self._pairs:
            for descriptor in pair:
                os.close(descriptor)


class Device:
    """Registers that were never `set` read as illegal addresses. `writes` lists (function, address, words)."""

    def __init__(self, on_serial_line=False):
        self.words = {}  # by whether it is an input register, and address
        self.writes = []
        self.requests = []  # the function of each
        self.refuses = lambda address, words: None  # may give an exception code; `words` is None for a read
        self.on_write = lambda address, words: None
        self._modem = NullModem() if on_serial_line else None
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self.address = asyncio.run_coroutine_threadsafe(self._start(), self._loop).result(20)

    async def _start(self):
        data = SimData(0, count=65_000, datatype=DataType.REGISTERS)
        device = SimDevice(id=0, simdata=[data], action=self._act)
        if self._modem:
            self._server = ModbusSerialServer(device, port=self._modem.paths[0], trace_pdu=self._trace)
        else:
            self._server = ModbusTcpServer(device, address=("127.0.0.1", 0), trace_pdu=self._trace)
        await self._server.serve_forever(background=True)
        if self._modem:
            return {"serial": self._modem.paths[1]}
        return {"host": "127.0.0.1", "port": self._server.transport.sockets[0].getsockname()[1]}

    def _trace(self, is_sending, pdu):
        if not is_sending:
            self.requests.append(pdu.function_code)
        return pdu

    async def _act(self, function, first, address, count, registers, written):
        if code := self.refuses(address, written):
            return ExcCodes(code)
        if written:
            self.writes.append((function, address, list(written)))
            self.words.update({(False, address + index): word for index, word in enumerate(written)})
            self.on_write(address, list(written))
        elif function in (READ_HOLDING, READ_INPUT):
            words = [self.words.get((function == READ_INPUT, address + index)) for index in range(count)]
            if None in words:
                return ExcCodes.ILLEGAL_ADDRESS
            registers[address - first : address - first + count] = words
        return None

    def set(self, address, number, kind, order="big", is_input=False):
        words = words_of(number, kind, order)
        self.words.update({(is_input, address + index): word for index, word in enumerate(words)})

    def get(self, address, kind, order="big"):
        words = [self.words.get((False, address + index)) for index in range(_SIZES[kind[-2:]])]
        return None if None in words else number_of(words, kind, order)

    def close(self):
        with contextlib.suppress(RuntimeError):
            asyncio.run_coroutine_threadsafe(self._server.shutdown(), self._loop).result(20)
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()
        if self._modem:
            self._modem.close()
