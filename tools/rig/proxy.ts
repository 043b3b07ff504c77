import { once } from 'node:events'
import { connect, createServer, type Server, type Socket } from 'node:net'

/** A TCP proxy between two loopback ports, whose connections can be cut or stalled. */
export class FaultyProxy {
  readonly #server: Server
  readonly #sockets = new Set<Socket>()
  #stalled = false

  static async start(port: number, targetPort: number): Promise<FaultyProxy> {
    const proxy = new FaultyProxy(targetPort)
    await once(proxy.#server.listen(port, '127.0.0.1'), 'listening')
    return proxy
  }

  private constructor(targetPort: number) {
    this.#server = createServer((client) => {
      const target = connect(targetPort, '127.0.0.1')
      this.#forward(client, target)
      this.#forward(target, client)
    })
  }

  #forward(from: Socket, to: Socket): void {
    this.#sockets.add(from.setNoDelay(true))
    from.on('data', (chunk) => to.write(chunk))
    from.on('error', () => {})
    from.on('close', () => {
      this.#sockets.delete(from)
      to.end()
    })
    if (this.#stalled) from.pause()
  }

  cut(): void {
    for (const socket of this.#sockets) socket.destroy()
  }

  /** Holds all bytes back. They are delivered late once it is lifted, even if their sender has given up. */
  stall(stalled: boolean): void {
    this.#stalled = stalled
    for (const socket of this.#sockets) socket[stalled ? 'pause' : 'resume']()
  }

  close(): void {
    this.cut()
    this.#server.close()
  }
}
