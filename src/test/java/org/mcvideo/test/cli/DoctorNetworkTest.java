package org.mcvideo.test.cli;

import java.io.IOException;
import java.net.DatagramSocket;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.time.Duration;
import java.util.Optional;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.mcvideo.runtime.Metrics;
import org.mcvideo.sip.IncomingRequest;
import org.mcvideo.sip.SipServlet;
import org.mcvideo.sip.UserAgent;
import org.mcvideo.test.support.ConfigFolder;
import org.mcvideo.test.support.Needs;
import org.mcvideo.test.support.Programs;

/** What doctor finds on other hosts: next hops, peers, DNS, the collector and the issuer. */
class DoctorNetworkTest extends DoctorLab {
  private static final InetAddress LOOPBACK = InetAddress.getLoopbackAddress();
  private static final String PEER = "<peer address=\"127.0.0.1\"/>";

  private static int freePort() {
    return Programs.freePort("127.0.0.1");
  }

  private void route(String peers, String... nextHops) {
    lab.config.write(
        "server.xml",
        lab.config
            .read("server.xml")
            .replaceFirst(
                "(?s)<ims[ >].*</ims>",
                Stream.of(nextHops)
                    .map(uri -> "<next-hop>" + uri + "</next-hop>")
                    .collect(Collectors.joining("", "<ims>" + peers, "</ims>"))));
  }

  /** Another server, which presents the certificate NAME.pem of our folder on its TLS port. */
  private String tlsHop(String name) {
    ConfigFolder other = lab.newConfig(name);
    Stream.of(name + ".pem", name + ".key", "own.pem")
        .forEach(file -> other.write(file, lab.config.read(file)));
    useTls(other, 0, name, "own");
    return "sip:127.0.0.1:" + lab.serve(other).sipAddresses().get(0).tlsPort() + ";transport=tls";
  }

  @Test
  void kamailioAnswersOverUdpAndTcp() throws IOException {
    lab.expectKamailio();
    lab.startKamailio(
        "SERVER=\"sip:127.0.0.3:" + Programs.freePort("127.0.0.3") + "\"",
        "SERVER_IP=\"127.0.0.1\"");
    String hop = "sip:127.0.0.2:" + lab.address.getPort();
    route(
        "<peer address=\"127.0.0.2\" port=\"" + lab.address.getPort() + "\"/>",
        hop,
        hop + ";transport=tcp");

    doctor()
        .isWell()
        .has("ok", "next hop " + hop + ":", "answers OPTIONS")
        .has("ok", "transport=tcp", "answers OPTIONS")
        .has("ok", "peer 127.0.0.2:", "answers OPTIONS");
  }

  @Test
  void hopsThatAreClosedSilentOrOurselvesAreToldApart() throws IOException {
    int own = freePort();
    try (var udp = new DatagramSocket(0, LOOPBACK);
        var tcp = new ServerSocket(0, 10, LOOPBACK)) {
      String closed = "sip:127.0.0.1:" + freePort() + ";transport=tcp";
      route(
          "<peer address=\"127.0.0.1\" port=\"" + udp.getLocalPort() + "\"/>",
          "sip:127.0.0.1:" + udp.getLocalPort(),
          "sip:127.0.0.1:" + tcp.getLocalPort() + ";transport=tcp",
          closed,
          "sip:127.0.0.1:" + own,
          "sip:[::1]:" + own);

      doctor("--timeout", 2, "--sip-port", own)
          .hasErrors(5)
          .has("error", udp.getLocalPort() + ": no answer to OPTIONS", "firewalls")
          .has(
              "error",
              tcp.getLocalPort() + ";transport=tcp: it takes the connection, but no answer")
          .has("error", closed, "refused")
          .has("error", "this server's own address")
          .has("error", "[::1]", "no <listen> has its IP version")
          .has("warning", "peer 127.0.0.1:", "no answer to OPTIONS");
    }
  }

  @Test
  void aPartnerThatAnswers503AndIsNoPeerIsNamed() throws IOException {
    var loop = lab.loops.newLoop("partner");
    var partner =
        new UserAgent(loop, new Metrics(), (flow, names) -> false, Duration.ofMinutes(30));
    partner.serve(
        new SipServlet() {
          @Override
          public void doOptions(IncomingRequest options) {
            options.respond(503);
          }
        });
    var address = new InetSocketAddress("127.0.0.5", 0);
    int port =
        partner
            .listen(address, address.getAddress(), Optional.empty(), lab.loops)
            .address()
            .getPort();
    lab.config.with(
        "<systems><system name=\"county\"><next-hop>sip:127.0.0.5:%d</next-hop></system></systems>"
            .formatted(port));

    doctor()
        .hasErrors(1)
        .has("error", "answers OPTIONS with 503")
        .has("warning", "no <peer> of the system \"county\"", "<peer address=\"127.0.0.5\"/>");
    partner.close();
  }

  @Test
  void eachFaultOfATlsHopIsNamed() {
    certificate(lab.config, "own", "IP:127.0.0.1", 90);
    certificate(lab.config, "good", "IP:127.0.0.1", 3);
    certificate(lab.config, "stranger", "IP:127.0.0.1", 90);
    certificate(lab.config, "misnamed", "DNS:other.example", 90);
    certificateFrom(lab.config, "old", "-10d");
    lab.config.write("trusted.pem", lab.config.read("good.pem") + lab.config.read("misnamed.pem"));
    useTls(lab.config, 0, "own", "trusted");
    String good = tlsHop("good");
    String stranger = tlsHop("stranger");
    String misnamed = tlsHop("misnamed");
    String old = tlsHop("old");
    route(
        "<peer address=\"127.0.0.1\" certificate-name=\"scscf.example\"/>",
        good,
        stranger,
        misnamed,
        old);

    doctor()
        .hasErrors(3)
        .has("ok", good, "answers OPTIONS with 200")
        .has("warning", good, "expires soon")
        .has("warning", good, "must prove the name scscf.example, and it has proved 127.0.0.1")
        .has("error", stranger, "issued by CN=stranger, is not trusted", "trust of <tls>")
        .has("error", misnamed, "for other.example is not valid for 127.0.0.1")
        .has("error", old, "expired on");
  }

  @Test
  void aPortWithoutTlsIsNamed() throws IOException {
    certificate(lab.config, "own", "IP:127.0.0.1", 90);
    useTls(lab.config, 0, "own", "own");
    try (var plain = new ServerSocket(0, 10, LOOPBACK)) {
      route(PEER, "sips:127.0.0.1:" + plain.getLocalPort());

      doctor("--timeout", 1).hasErrors(1).has("error", "no TLS handshake", "5061");
    }
  }

  @Test
  void aPeerThatCannotProveItsNameIsAnError() {
    route("<peer address=\"127.0.0.0/24\" certificate-name=\"scscf.example\"/>");

    doctor().hasErrors(1).has("error", "peer 127.0.0.0/24", "must prove a name", "tls-port");
  }

  @Test
  void everyTargetOfAnSrvNameIsTried() throws IOException {
    String dnsmasq = Needs.program("dnsmasq");
    int alive = lab.serve(lab.newConfig("other")).sipAddresses().get(0).address().getPort();
    int dead = freePort();
    int port = freePort();
    Process dns =
        new ProcessBuilder(
                dnsmasq,
                "--no-daemon",
                "--conf-file=/dev/null",
                "--no-resolv",
                "--no-hosts",
                "--bind-interfaces",
                "--listen-address=127.0.0.1",
                "--port=" + port,
                "--local=/example/",
                "--host-record=a.ims.example,127.0.0.1",
                "--srv-host=_sip._tcp.ims.example,a.ims.example," + alive + ",10",
                "--srv-host=_sip._tcp.ims.example,a.ims.example," + dead + ",20")
            .redirectErrorStream(true)
            .start();
    try {
      Programs.awaitLine(dns.inputReader(), "started");
      lab.config.edit("server.xml", "<sip>", "<sip dns-server=\"127.0.0.1:" + port + "\">");
      route(PEER, "sip:ims.example;transport=tcp", "sip:typo.example");

      doctor()
          .hasErrors(2)
          .has("ok", "DNS server 127.0.0.1:" + port)
          .has("ok", "at TCP 127.0.0.1:" + alive, "answers OPTIONS with 200")
          .has("error", "at TCP 127.0.0.1:" + dead, "refused")
          .has("error", "gives no address for typo.example", "SRV and A or AAAA");
    } finally {
      Programs.stop(dns);
    }
  }

  @Test
  void aSilentDnsServerIsNamed() throws IOException {
    try (var silent = new DatagramSocket(0, LOOPBACK)) {
      lab.config.edit(
          "server.xml", "<sip>", "<sip dns-server=\"127.0.0.1:" + silent.getLocalPort() + "\">");
      route(PEER, "sip:ims.example");

      doctor("--timeout", 1)
          .hasErrors(2)
          .has("error", "DNS server", "does not answer", "dns-server")
          .has("error", "next hop sip:ims.example", "the DNS server 127.0.0.1");
    }
  }

  @Test
  void aCollectorAndAnIssuerThatAreDownAreNamed() {
    lab.config
        .with("<hep address=\"127.0.0.1\" port=\"" + freePort() + "\"/>")
        .edit("server.xml", "<lab-key/>", "<jwks>http://127.0.0.1:" + freePort() + "/keys</jwks>");

    doctor()
        .hasErrors(2)
        .has("error", "HEP collector", "nothing listens")
        .has("error", "issuer https://idms.mcvideo.example", "no client can authorise");
  }
}
