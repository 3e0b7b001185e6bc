package org.mcvideo.test.support;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetSocketAddress;
import java.net.StandardSocketOptions;
import java.nio.ByteBuffer;
import java.nio.channels.SocketChannel;
import java.util.Optional;

/** An HTTP client that sends exactly the bytes given, and reads only when it is asked to. */
public final class RawHttp implements AutoCloseable {
  private final Lab lab;
  private final SocketChannel socket;
  private final StringBuilder received = new StringBuilder();
  private boolean ended;

  /** The lab closes it. */
  public RawHttp(Lab lab, String from, InetSocketAddress server) {
    this.lab = lab;
    try {
      socket = SocketChannel.open();
      lab.sockets.add(this);
      socket.setOption(StandardSocketOptions.SO_RCVBUF, 32_768);
      socket.bind(new InetSocketAddress(from, 0));
      socket.socket().connect(server, 20_000);
      socket.configureBlocking(false);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  public static String request(String line, String... headers) {
    return line
        + " HTTP/1.1\r\nHost: localhost\r\n"
        + String.join("\r\n", headers)
        + (headers.length == 0 ? "\r\n" : "\r\n\r\n");
  }

  public RawHttp send(String text) {
    ByteBuffer bytes = ByteBuffer.wrap(text.getBytes(ISO_8859_1));
    return lab.await(
        () -> "the server to read",
        () -> {
          try {
            socket.write(bytes);
          } catch (IOException e) {
            return Optional.of(this); // The server has closed; reading will show it.
          }
          return Optional.of(this).filter(unused -> !bytes.hasRemaining());
        });
  }

  /** Sends a short text without letting the lab's loops run. */
  public void sendAtOnce(String text) {
    try {
      socket.write(ByteBuffer.wrap(text.getBytes(ISO_8859_1)));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  public RawHttp halfClose() throws IOException {
    socket.shutdownOutput();
    return this;
  }

  /** Reads what has come, and says whether the server has closed the connection. */
  public boolean isClosed() {
    ByteBuffer buffer = ByteBuffer.allocate(65_536);
    try {
      for (int count = 1; count > 0 && !ended; buffer.clear()) {
        count = socket.read(buffer);
        ended = count < 0;
        received.append(new String(buffer.array(), 0, buffer.position(), ISO_8859_1));
      }
    } catch (IOException e) {
      ended = true;
    }
    return ended;
  }

  /** All that has come so far. */
  public String received() {
    isClosed();
    return received.toString();
  }

  /** All that has come once it holds this text, or the connection has ended. */
  public String readUntil(String text) {
    return lab.await(
        () -> text + " after " + received,
        () ->
            isClosed() || received.indexOf(text) >= 0 ? Optional.of(received()) : Optional.empty());
  }

  public String readToEnd() {
    return lab.await(
        () -> "the end of the connection",
        () -> isClosed() ? Optional.of(received()) : Optional.empty());
  }

  @Override
  public void close() throws IOException {
    socket.close();
  }
}
