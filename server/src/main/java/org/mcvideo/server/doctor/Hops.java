package org.mcvideo.server.doctor;

import java.io.IOException;
import java.net.ConnectException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import java.security.cert.CertPathBuilderException;
import java.security.cert.CertPathValidatorException;
import java.security.cert.CertificateException;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.TimeoutException;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.mcvideo.server.config.ServerSettings;
import org.mcvideo.server.config.ServerSettings.PeerAddress;
import org.mcvideo.sip.Dns;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.sip.message.SipUri;
import org.mcvideo.sip.message.Syntax;
import org.mcvideo.sip.transport.Flow;

/** The next hops and peers of the IMS core and of each other system. */
final class Hops {
  private final ServerSettings settings;
  private final Certificates certificates;
  private final SipProbe sip;
  private final Executor threads;
  private final Duration patience;

  Hops(
      ServerSettings settings,
      Certificates certificates,
      SipProbe sip,
      Executor threads,
      Duration patience) {
    this.settings = settings;
    this.certificates = certificates;
    this.sip = sip;
    this.threads = threads;
    this.patience = patience;
  }

  List<Finding> check() {
    ServerSettings.Ims ims = settings.ims();
    List<Supplier<List<Finding>>> tries = new ArrayList<>();
    ims.nextHops().forEach(uri -> tries.add(() -> nextHop("<ims>", uri, ims.peers())));
    ims.peers().forEach(peer -> tries.add(() -> List.of(peer("<ims>", peer))));
    for (ServerSettings.RemoteSystem system : settings.systems()) {
      String owner = "the system \"" + system.name() + "\"";
      List<PeerAddress> peers = system.peers().isEmpty() ? ims.peers() : system.peers();
      system.nextHops().forEach(uri -> tries.add(() -> nextHop(owner, uri, peers)));
      system.peers().forEach(peer -> tries.add(() -> List.of(peer(owner, peer))));
    }
    if (!tries.isEmpty() && sip.points().isEmpty()) {
      return List.of(
          Finding.warning(
              "next hops and peers",
              "they were not tried, as no <listen> address can be used",
              "Mend that, and run doctor again."));
    }
    return sideBySide(tries, Supplier::get);
  }

  private <T> List<Finding> sideBySide(List<T> all, Function<T, List<Finding>> attempt) {
    List<CompletableFuture<List<Finding>>> started =
        all.stream()
            .map(each -> CompletableFuture.supplyAsync(() -> attempt.apply(each), threads))
            .toList();
    return started.stream().flatMap(findings -> findings.join().stream()).toList();
  }

  private List<Finding> nextHop(String owner, SipUri uri, List<PeerAddress> peers) {
    String subject = "next hop " + uri;
    String resolver =
        settings
            .sip()
            .dnsServer()
            .map(dns -> "the DNS server " + Syntax.hostPort(dns))
            .orElse("this host's resolver");
    String mendDns = "Mend it, or name another in the dns-server of <sip>.";
    Dns.Found located;
    try {
      located = sip.locate(uri);
    } catch (UnknownHostException e) {
      return List.of(
          Finding.error(
              subject,
              resolver + " gives no address for " + uri.host(),
              "Correct the name, or add its "
                  + (uri.port() == 0 ? "SRV and " : "")
                  + "A or AAAA records."));
    } catch (IOException e) {
      return List.of(Finding.error(subject, resolver + " fails: " + e.getMessage(), mendDns));
    }
    List<Finding> found = new ArrayList<>();
    if (located.guessed()) {
      found.add(
          Finding.warning(
              subject,
              resolver + " fails to answer for SRV records, so the host itself is tried",
              mendDns));
    }
    List<Flow> flows =
        located.targets().stream().flatMap(each -> sip.flowTo(each).stream()).toList();
    if (flows.isEmpty()) {
      found.add(noListener(subject));
    }
    boolean literal = Syntax.ipLiteral(uri.host()).isPresent();
    found.addAll(
        sideBySide(
            flows,
            flow -> target(literal ? subject : subject + " at " + flow, flow, owner, peers)));
    return found;
  }

  private List<Finding> target(String subject, Flow flow, String owner, List<PeerAddress> peers) {
    InetAddress local = flow.local().address().getAddress();
    if (settings.sip().listen().stream().anyMatch(own -> own.address().equals(flow.remote()))) {
      return List.of(
          Finding.error(
              subject, "that is this server's own address", "Name the proxy or the other server."));
    }
    if (!Addresses.hasRoute(local, flow.remote().getAddress())) {
      return List.of(noRoute(subject, Syntax.host(local)));
    }
    Optional<SipResponse> answer = sip.options(flow);
    if (answer.isEmpty()) {
      return List.of(silence(subject, flow));
    }
    // As for the server, any answer but 503 shows that the hop is alive.
    int status = answer.get().status();
    List<Finding> found = new ArrayList<>();
    found.add(
        status == 503
            ? Finding.error(
                subject,
                "it answers OPTIONS with 503, so the server would take it for down",
                "Its log should say why it is out of service.")
            : Finding.ok(subject, "it answers OPTIONS with " + status));
    belief(subject, flow, owner, peers).ifPresent(found::add);
    if (flow.transport() == Flow.Transport.TLS) {
      presented(flow).flatMap(shown -> certificates.validity(subject, shown)).ifPresent(found::add);
    }
    return found;
  }

  /** A next hop mostly also sends to us, but it may do so from another address or certificate. */
  private Optional<Finding> belief(
      String subject, Flow flow, String owner, List<PeerAddress> peers) {
    InetAddress address = flow.remote().getAddress();
    List<PeerAddress> matching =
        peers.stream()
            .filter(peer -> peer.contains(new InetSocketAddress(address, peer.port().orElse(0))))
            .toList();
    if (matching.isEmpty()) {
      return Optional.of(
          Finding.warning(
              subject,
              "no <peer> of " + owner + " has its address, so requests from there are not believed",
              "If it sends from that address, add <peer address=\""
                  + Syntax.host(address).replaceAll("[\\[\\]]", "")
                  + "\"/>."));
    }
    List<String> proved = sip.certifiedNames(flow);
    if (matching.stream()
        .anyMatch(
            peer ->
                peer.certificateName()
                    .map(name -> proved.contains(name.toLowerCase(Locale.ROOT)))
                    .orElse(true))) {
      return Optional.empty();
    }
    return Optional.of(
        Finding.warning(
            subject,
            "its <peer> must prove the name "
                + matching.get(0).certificateName().orElseThrow()
                + ", and it has proved "
                + (proved.isEmpty() ? "none" : String.join(", ", proved)),
            "Correct the certificate-name, unless it sends over TLS with another certificate."));
  }

  private Finding silence(String subject, Flow flow) {
    Optional<Throwable> failure =
        flow.transport() == Flow.Transport.UDP ? Optional.empty() : sip.connectionFailure(flow);
    String reach = "Check that it runs, its port and transport, and the firewalls on the way.";
    if (failure.isEmpty()) {
      return Finding.error(
          subject,
          (flow.transport() == Flow.Transport.UDP ? "" : "it takes the connection, but ")
              + "no answer to OPTIONS came within "
              + patience.toSeconds()
              + " s",
          reach
              + " It must answer OPTIONS from "
              + Syntax.host(flow.local().address().getAddress())
              + (flow.transport() == Flow.Transport.TLS
                  ? ", and trust the certificate in <tls>."
                  : "."));
    }
    Throwable cause = failure.get();
    if (flow.transport() == Flow.Transport.TLS && !(cause instanceof ConnectException)) {
      return handshake(subject, flow, cause);
    }
    return Finding.error(
        subject,
        cause instanceof TimeoutException
            ? "the connection was not taken within " + patience.toSeconds() + " s"
            : cause instanceof ConnectException
                ? "the connection is refused"
                : "cannot connect: " + cause.getMessage(),
        reach);
  }

  private Finding handshake(String subject, Flow flow, Throwable failure) {
    Optional<X509Certificate> shown = presented(flow);
    if (shown.isEmpty()) {
      return Finding.error(
          subject,
          "no TLS handshake comes about on that port",
          "Check that it is the port for TLS 1.2 or later, usually 5061, and the firewalls on the"
              + " way.");
    }
    Optional<Finding> lapsed =
        certificates.validity(subject, shown.get()).filter(it -> it.level() == Finding.Level.ERROR);
    if (lapsed.isPresent()) {
      return lapsed.get();
    }
    String certificate = Certificates.describe(shown.get());
    List<Throwable> causes =
        Stream.iterate(failure, Objects::nonNull, Throwable::getCause).toList();
    if (causes.stream()
        .anyMatch(
            it ->
                it instanceof CertPathBuilderException
                    || it instanceof CertPathValidatorException)) {
      return Finding.error(
          subject,
          certificate + ", issued by " + shown.get().getIssuerX500Principal() + ", is not trusted",
          "Put its authority in the file that the trust of <tls> names. The hop must send any"
              + " intermediate certificates.");
    }
    if (causes.stream().anyMatch(CertificateException.class::isInstance)) {
      return Finding.error(
          subject,
          certificate
              + " is not valid for "
              + flow.remote().getHostString()
              + ": "
              + causes.get(causes.size() - 1).getMessage(),
          "Use one of its names in <next-hop>, or have it issued for this name.");
    }
    return Finding.error(
        subject,
        "the TLS handshake fails: "
            + Objects.requireNonNullElse(failure.getMessage(), "it does not end"),
        "Make the hop trust the authority of the certificate in <tls>; its log should say more.");
  }

  private Optional<X509Certificate> presented(Flow flow) {
    return PresentedCertificate.at(
        new InetSocketAddress(flow.local().address().getAddress(), 0), flow.remote(), patience);
  }

  /** A peer is a sender, and need not listen. Only one that is named with its port is asked. */
  private Finding peer(String owner, PeerAddress peer) {
    boolean oneHost = peer.prefix() == 8 * peer.network().getAddress().length;
    String subject =
        "peer "
            + Syntax.host(peer.network())
            + (oneHost ? "" : "/" + peer.prefix())
            + peer.port().map(port -> ":" + port).orElse("")
            + " of "
            + owner;
    if (peer.certificateName().isPresent()
        && (!certificates.namesAuthoritiesForSip()
            || settings.sip().listen().stream().allMatch(listen -> listen.tlsPort().isEmpty()))) {
      return Finding.error(
          subject,
          "it must prove a name over TLS, but the server asks no one who connects for a"
              + " certificate",
          "Give <listen> a tls-port, and name the peer's authority in the trust of <tls>.");
    }
    if (!oneHost) {
      return sip.points().stream()
              .anyMatch(point -> point.advertised().getClass() == peer.network().getClass())
          ? Finding.ok(subject, "a network of senders, which is not asked")
          : noListener(subject);
    }
    Optional<Flow> flow =
        sip.udpFlow(new InetSocketAddress(peer.network(), peer.port().orElse(5060)));
    if (flow.isEmpty()) {
      return noRoute(subject, "any <listen> address");
    }
    if (peer.port().isEmpty() || peer.certificateName().isPresent()) {
      return Finding.ok(subject, "there is a route to it; it is a sender, and is not asked");
    }
    return sip.options(flow.get())
        .map(answer -> Finding.ok(subject, "it answers OPTIONS with " + answer.status()))
        .orElse(
            Finding.warning(
                subject,
                "no answer to OPTIONS over UDP came within " + patience.toSeconds() + " s",
                "Check that it runs and sends from that port. Over TCP the source port changes, so"
                    + " leave the port out."));
  }

  private static Finding noListener(String subject) {
    return Finding.error(
        subject, "no <listen> has its IP version", "Add a <listen> with such an address.");
  }

  private static Finding noRoute(String subject, String from) {
    return Finding.error(
        subject,
        "there is no route to it from " + from,
        "Listen on an address of the network that leads there, or add a route.");
  }
}
