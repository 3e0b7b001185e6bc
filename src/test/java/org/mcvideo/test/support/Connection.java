package org.mcvideo.test.support;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetSocketAddress;
import java.net.StandardSocketOptions;
import java.nio.ByteBuffer;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.mcvideo.sip.message.RawMessage;
import org.mcvideo.sip.message.SipMessage;

/** One end of a TCP connection that a test reads and closes by hand. */
public final class Connection {
  private static final Pattern LENGTH = Pattern.compile("\r\nContent-Length: (\\d+)\r\n\r\n");

  private final Lab lab;
  private final SocketChannel socket;
  private final StringBuilder unread = new StringBuilder();

  /** Where a proxy listens. */
  public record Acceptor(Lab lab, ServerSocketChannel socket) {
    public static Acceptor on(Lab lab, InetSocketAddress address) throws IOException {
      ServerSocketChannel socket = ServerSocketChannel.open().bind(address);
      socket.configureBlocking(false);
      lab.sockets.add(socket);
      return new Acceptor(lab, socket);
    }

    public int port() {
      return socket.socket().getLocalPort();
    }

    public Connection accept() {
      return lab.await(
          () -> "a connection",
          () -> {
            try {
              SocketChannel accepted = socket.accept();
              return accepted == null
                  ? Optional.empty()
                  : Optional.of(new Connection(lab, accepted));
            } catch (IOException e) {
              throw new UncheckedIOException(e);
            }
          });
    }
  }

  private Connection(Lab lab, SocketChannel socket) throws IOException {
    this.lab = lab;
    this.socket = socket;
    socket.configureBlocking(false);
    socket.setOption(StandardSocketOptions.TCP_NODELAY, true);
    lab.sockets.add(socket);
  }

  public static Connection to(Lab lab) throws IOException {
    return new Connection(lab, SocketChannel.open(lab.address));
  }

  public void send(SipMessage<?> message) throws IOException {
    socket.write(ByteBuffer.wrap(message.encode()));
  }

  /** The next message whose first line starts so. Those before it are passed over. */
  public SipMessage<?> expect(String start) {
    return lab.await(
        () -> start + " on a connection",
        () -> next().filter(message -> message.startLine().startsWith(start)));
  }

  private Optional<SipMessage<?>> next() {
    var buffer = ByteBuffer.allocate(65_536);
    try {
      socket.read(buffer);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    unread.append(ISO_8859_1.decode(buffer.flip()));
    Matcher length = LENGTH.matcher(unread);
    int end = length.find() ? length.end() + Integer.parseInt(length.group(1)) : Integer.MAX_VALUE;
    if (end > unread.length()) {
      return Optional.empty();
    }
    byte[] bytes = unread.substring(0, end).getBytes(ISO_8859_1);
    unread.delete(0, end);
    return Optional.of(new RawMessage(bytes).message());
  }

  public void close() throws IOException {
    socket.close();
  }
}
