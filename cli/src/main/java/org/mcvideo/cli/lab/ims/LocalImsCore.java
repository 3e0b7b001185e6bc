package org.mcvideo.cli.lab.ims;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.mcvideo.cli.lab.ims.Kamailio.quoted;

import java.io.IOException;
import java.net.BindException;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.SocketTimeoutException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.IntStream;
import org.mcvideo.sip.message.Syntax;

/**
 * An HSS, an S-CSCF and a P-CSCF on free loopback ports. The MCVideo server is not part of it, but
 * is expected at {@link #server}.
 */
public final class LocalImsCore implements AutoCloseable {
  public static final String PACKAGES = "kamailio kamailio-ims-modules kamailio-presence-modules";

  /** Kamailio's default. */
  public static final Duration IDLE = Duration.ofMinutes(2);

  /** Debian's kamailio package has it, unless documentation is left out. */
  private static final Path CX_SCHEMA =
      Path.of("/usr/share/doc/kamailio/examples/ims/scscf/CxDataType_Rel8.xsd");

  private static final Duration PATIENCE = Duration.ofSeconds(30);
  private static final Duration PROBE_INTERVAL = Duration.ofMillis(50);

  /** Where clients send their requests. */
  public final InetSocketAddress pcscf = freePort("127.0.0.2");

  public final InetSocketAddress server = freePort("127.0.0.3");
  public final List<Subscriber> subscribers;

  /** On the one loopback address that has a name, so that Record-Route can hold a host name. */
  private final InetSocketAddress scscf = freePort("127.0.0.1");

  private final Path folder;
  private final Hss hss;
  private final List<Kamailio> proxies = new ArrayList<>();

  /** Starts the HSS. Logs go to {@code folder}. */
  public LocalImsCore(Path folder, List<String> names, Profiles profiles) throws IOException {
    if (!isInstalled()) {
      throw new IOException("this needs Kamailio's IMS modules; on Debian, install " + PACKAGES);
    }
    this.folder = folder;
    subscribers =
        IntStream.range(0, names.size())
            .mapToObj(i -> Subscriber.numbered(i + 1, names.get(i)))
            .toList();
    hss = new Hss(subscribers, subscriber -> profiles.of(subscriber, server));
  }

  public static boolean isInstalled() {
    return Kamailio.hasModule("ims_isc") && Kamailio.hasModule("presence");
  }

  /**
   * Starts the two proxies, and waits until the S-CSCF has reached the HSS.
   *
   * @param home the folder that holds docker/
   * @param idle after this long the S-CSCF closes an idle TCP connection
   */
  public void start(Path home, Duration idle) throws IOException {
    String name = "localhost:" + scscf.getPort();
    Map<String, Object> defines =
        new HashMap<>(
            Map.of(
                "LISTEN", Syntax.hostPort(scscf),
                "OWN_NAME", name,
                "OWN_HOST", quoted(name),
                "OWN_URI", quoted("sip:" + name),
                "DOMAIN", quoted(Subscriber.DOMAIN),
                "PCSCF_IP", quoted(pcscf.getHostString()),
                "SERVER_IP", quoted(server.getHostString()),
                "DIAMETER", quoted(writeDiameterPeers().toAbsolutePath()),
                "IDLE", idle.toSeconds()));
    if (Files.exists(CX_SCHEMA)) {
      defines.put("CX_SCHEMA", quoted(CX_SCHEMA));
    }
    proxies.add(
        new Kamailio(home.resolve("docker/ims/scscf.cfg"), folder.resolve("scscf.log"), defines));
    proxies.add(
        new Kamailio(
            home.resolve("docker/ims/pcscf.cfg"),
            folder.resolve("pcscf.log"),
            Map.of(
                "LISTEN", Syntax.hostPort(pcscf),
                "SCSCF", quoted("sip:" + Syntax.hostPort(scscf)),
                "SCSCF_IP", quoted(scscf.getHostString()),
                "SCSCF_PORT", scscf.getPort())));
    awaitReady();
  }

  /** Turns the lab's server.xml into that of a server behind this core. */
  public String behind(String serverXml) {
    return serverXml
        .replaceFirst(
            "<listen [^>]*/>",
            "<listen address=\"%s\" port=\"%d\"/>"
                .formatted(server.getHostString(), server.getPort()))
        .replaceFirst(
            "(?s)<ims .*</ims>",
            "<ims><peer address=\"%s\"/><next-hop>sip:%s;transport=tcp</next-hop></ims>"
                .formatted(scscf.getHostString(), Syntax.hostPort(scscf)))
        .replace("<direct-clients/>", "");
  }

  public Subscriber subscriber(String name) {
    return subscribers.stream().filter(each -> each.name().equals(name)).findFirst().orElseThrow();
  }

  /** Has a line for each request and final response that the S-CSCF got from the server. */
  public String scscfLog() throws IOException {
    return proxies.get(0).log();
  }

  /** Throws, with its log, if a proxy has ended. */
  public void requireAlive() throws IOException {
    for (Kamailio proxy : proxies) {
      proxy.requireAlive();
    }
  }

  /** The cdp module's file. Without an Acceptor, the S-CSCF opens no Diameter port. */
  private Path writeDiameterPeers() throws IOException {
    return Files.writeString(
        folder.resolve("diameter.xml"),
        """
        <?xml version="1.0" encoding="UTF-8"?>
        <DiameterPeer FQDN="scscf.%1$s" Realm="%1$s" Vendor_Id="%2$d" Product_Name="Kamailio"
            AcceptUnknownPeers="0" DropUnknownOnDisconnect="1" Tc="10" Workers="1" QueueLength="32">
          <Peer FQDN="%3$s" Realm="%1$s" port="%4$d"/>
          <Auth id="%5$d" vendor="%2$d"/>
          <SupportedVendor vendor="%2$d"/>
          <DefaultRoute FQDN="%3$s" metric="1"/>
        </DiameterPeer>
        """
            .formatted(Subscriber.DOMAIN, Avp.VENDOR_3GPP, Hss.HOST, hss.port(), Hss.CX));
  }

  /** The S-CSCF answers OPTIONS with 200 once it has an HSS. */
  private void awaitReady() throws IOException {
    long deadline = System.nanoTime() + PATIENCE.toNanos();
    try (var socket = new DatagramSocket(0, scscf.getAddress())) {
      socket.setSoTimeout((int) PROBE_INTERVAL.toMillis());
      while (!probe(socket)) {
        requireAlive();
        if (System.nanoTime() - deadline > 0) {
          throw new IOException("the S-CSCF has not become ready. Its log says:\n" + scscfLog());
        }
        LockSupport.parkNanos(PROBE_INTERVAL.toNanos());
      }
    }
  }

  private boolean probe(DatagramSocket socket) throws IOException {
    byte[] options =
        """
        OPTIONS sip:%1$s SIP/2.0
        Via: SIP/2.0/UDP 127.0.0.1:%2$d;branch=z9hG4bK%3$s
        From: <sip:%1$s>;tag=%3$s
        To: <sip:%1$s>
        Call-ID: %3$s
        CSeq: 1 OPTIONS
        Content-Length: 0

        """
            .formatted(Subscriber.DOMAIN, socket.getLocalPort(), Syntax.randomToken())
            .replace("\n", "\r\n")
            .getBytes(UTF_8);
    socket.send(new DatagramPacket(options, options.length, pcscf));
    var answer = new DatagramPacket(new byte[2048], 2048);
    try {
      socket.receive(answer);
    } catch (SocketTimeoutException notYet) {
      return false;
    }
    return new String(answer.getData(), UTF_8).startsWith("SIP/2.0 200");
  }

  /** Free for UDP and TCP, and below the range that the system hands out. */
  private static InetSocketAddress freePort(String address) throws IOException {
    for (int attempt = 1; ; attempt++) {
      var wanted =
          new InetSocketAddress(address, ThreadLocalRandom.current().nextInt(30_000, 32_700));
      try (var tcp = new ServerSocket(wanted.getPort(), 1, wanted.getAddress());
          var udp = new DatagramSocket(tcp.getLocalSocketAddress())) {
        return new InetSocketAddress(address, udp.getLocalPort());
      } catch (BindException e) {
        if (attempt == 100) {
          throw new IOException("no free port on " + address + ": " + e.getMessage(), e);
        }
      }
    }
  }

  @Override
  public void close() throws IOException {
    hss.close();
    proxies.forEach(Kamailio::close);
  }
}
