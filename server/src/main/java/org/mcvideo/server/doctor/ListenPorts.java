package org.mcvideo.server.doctor;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.IOException;
import java.net.DatagramSocket;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.file.Path;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.mcvideo.server.config.ServerSettings;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.sip.message.Syntax;

/**
 * The ports that the server listens on. One that is taken is in order only if this server runs, and
 * the port answers as this server would.
 */
final class ListenPorts {
  private static final String RUNNING = "this server is running and holds the port";

  /**
   * A port to bind.
   *
   * @param askHolder gives a finding, for the subject, if the holder answers as this server would
   */
  private record Port(
      String use,
      String element,
      InetSocketAddress address,
      boolean alsoUdp,
      Function<String, Optional<Finding>> askHolder) {
    String subject() {
      return use + " " + Syntax.hostPort(address);
    }

    boolean collidesWith(Port other) {
      InetAddress own = address.getAddress();
      InetAddress others = other.address.getAddress();
      return address.getPort() != 0
          && address.getPort() == other.address.getPort()
          && (own.equals(others) || own.isAnyLocalAddress() || others.isAnyLocalAddress());
    }
  }

  private final ServerSettings settings;
  private final Path data;
  private final Certificates certificates;
  private final SipProbe sip;
  private final Duration patience;
  private @Nullable Boolean running;

  ListenPorts(
      ServerSettings settings,
      Path data,
      Certificates certificates,
      SipProbe sip,
      Duration patience) {
    this.settings = settings;
    this.data = data;
    this.certificates = certificates;
    this.sip = sip;
    this.patience = patience;
  }

  /** A single server locks its data folder. A node shows the cluster's certificate on its port. */
  synchronized boolean isServerRunning() {
    if (running == null) {
      running =
          settings
              .cluster()
              .map(cluster -> cluster.port(ServerSettings.Cluster.SIP))
              .map(
                  port ->
                      Addresses.isOwn(port.getAddress())
                          && presented(port).equals(certificates.own(Certificates.Use.CLUSTER)))
              .orElseGet(() -> DataFolder.isLocked(data));
    }
    return running;
  }

  List<Finding> check() {
    List<Finding> found = new ArrayList<>();
    List<Port> ports = ports();
    for (int i = 0; i < ports.size(); i++) {
      Port port = ports.get(i);
      found.add(
          ports.subList(0, i).stream()
              .filter(port::collidesWith)
              .findFirst()
              .map(
                  other ->
                      Finding.error(
                          port.subject(),
                          "server.xml also uses this port for " + other.use(),
                          "Give each a port of its own."))
              .orElseGet(() -> check(port)));
    }
    return found;
  }

  private List<Port> ports() {
    List<Port> ports = new ArrayList<>();
    for (ServerSettings.Listen listen : settings.sip().listen()) {
      InetSocketAddress plain = listen.address();
      ports.add(new Port("SIP", "<listen>", plain, true, subject -> askSip(subject, plain)));
      listen
          .tlsPort()
          .map(port -> new InetSocketAddress(plain.getAddress(), port))
          .ifPresent(
              address ->
                  ports.add(secure("SIP over TLS", "<listen>", address, Certificates.Use.SIP)));
    }
    settings
        .http()
        .map(
            address ->
                settings.operation().httpTls().isPresent()
                    ? secure("HTTPS", "<http>", address, Certificates.Use.HTTP)
                    : new Port(
                        "HTTP", "<http>", address, false, subject -> askHttp(subject, address)))
        .ifPresent(ports::add);
    if (settings.cluster().isPresent()) {
      for (int offset = 0; offset <= ServerSettings.Cluster.WATCH; offset++) {
        ports.add(
            new Port(
                "cluster",
                "<cluster>",
                settings.cluster().get().port(offset),
                offset == ServerSettings.Cluster.MEDIA,
                subject -> Optional.of(Finding.ok(subject, RUNNING))));
      }
    }
    return ports;
  }

  private Port secure(String use, String element, InetSocketAddress address, Certificates.Use key) {
    return new Port(
        use,
        element,
        address,
        false,
        subject ->
            presented(address)
                .map(
                    shown ->
                        certificates.own(key).equals(Optional.of(shown))
                            ? Finding.ok(subject, RUNNING)
                            : Finding.warning(
                                subject,
                                "the port presents another certificate than the configured one",
                                "If you have renewed it, run: mcvideo ctl reload")));
  }

  private Finding check(Port port) {
    String subject = port.subject();
    if (!Addresses.isOwn(port.address().getAddress())) {
      return Addresses.notOwn(subject, port.element());
    }
    boolean serverRuns = isServerRunning();
    try {
      bind(port);
      return Finding.ok(subject, "the port is free");
    } catch (IOException e) {
      int number = port.address().getPort();
      if (String.valueOf(e.getMessage()).contains("ermission")) {
        return Finding.error(
            subject,
            "this user may not bind the port",
            "Choose one above 1023 in "
                + port.element()
                + ", or give the server CAP_NET_BIND_SERVICE.");
      }
      return (serverRuns ? port.askHolder().apply(subject) : Optional.<Finding>empty())
          .orElse(
              Finding.error(
                  subject,
                  serverRuns
                      ? "the port is in use, and does not answer as this server would"
                      : "the port is in use by another program, or by a server with another data"
                          + " folder",
                  "\"ss -tuanp sport = :%d\" shows the holder. Stop it, or choose another port in %s."
                      .formatted(number, port.element())));
    }
  }

  private static void bind(Port port) throws IOException {
    try (var tcp = new ServerSocket()) {
      tcp.bind(port.address());
    }
    if (port.alsoUdp()) {
      new DatagramSocket(port.address()).close();
    }
  }

  /** A node that drains answers 503. A proxy that answers does not list these methods. */
  private Optional<Finding> askSip(String subject, InetSocketAddress address) {
    return sip.udpFlow(address)
        .flatMap(sip::options)
        .filter(answer -> answer.status() == 503 || allowsOurMethods(answer))
        .map(
            answer ->
                Finding.ok(subject, RUNNING + "; it answers OPTIONS with " + answer.status()));
  }

  private static boolean allowsOurMethods(SipResponse answer) {
    return Stream.of("REGISTER", "PUBLISH", "REFER").allMatch(each -> answer.lists("Allow", each));
  }

  /** No token is sent, as the holder may be a stranger. */
  private Optional<Finding> askHttp(String subject, InetSocketAddress address) {
    String answer;
    try (var socket = new Socket()) {
      socket.connect(reachable(address), (int) patience.toMillis());
      socket.setSoTimeout((int) patience.toMillis());
      socket.getOutputStream().write("GET /healthz HTTP/1.0\r\n\r\n".getBytes(ISO_8859_1));
      answer = new String(socket.getInputStream().readNBytes(4096), ISO_8859_1);
    } catch (IOException e) {
      return Optional.empty();
    }
    if (answer.contains("\r\n\r\nalarm: ")) {
      return Optional.of(
          Finding.error(
              subject,
              "this server is running, and cannot write its store",
              "The server's log gives the cause."));
    }
    return Optional.of(Finding.ok(subject, RUNNING + "; /healthz is ok"))
        .filter(unused -> answer.endsWith("\r\n\r\nok\n"));
  }

  private Optional<X509Certificate> presented(InetSocketAddress address) {
    InetSocketAddress server = reachable(address);
    return PresentedCertificate.at(new InetSocketAddress(server.getAddress(), 0), server, patience);
  }

  private static InetSocketAddress reachable(InetSocketAddress address) {
    return address.getAddress().isAnyLocalAddress()
        ? new InetSocketAddress(InetAddress.getLoopbackAddress(), address.getPort())
        : address;
  }
}
