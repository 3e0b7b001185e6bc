package org.mcvideo.sip;

import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ThreadLocalRandom;
import javax.naming.Context;
import javax.naming.NameNotFoundException;
import javax.naming.NamingException;
import javax.naming.directory.Attribute;
import javax.naming.directory.DirContext;
import javax.naming.directory.InitialDirContext;
import org.mcvideo.sip.message.SipUri;
import org.mcvideo.sip.message.Syntax;
import org.mcvideo.sip.transport.Flow;
import org.mcvideo.sip.transport.ListeningPoint;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Finds the servers of a SIP URI (RFC 3263 section 4). It blocks, so it runs off the loop. */
public final class Dns {
  private static final Logger LOG = LoggerFactory.getLogger(Dns.class);
  private static final Map<String, Flow.Transport> NAPTR_SERVICES =
      Map.of(
          "SIP+D2U",
          Flow.Transport.UDP,
          "SIP+D2T",
          Flow.Transport.TCP,
          "SIPS+D2T",
          Flow.Transport.TLS);

  /** The address keeps the URI's host as its name, which TLS must prove (RFC 5922 7.3). */
  public record Target(Flow.Transport transport, InetSocketAddress address) {
    /** From a listening point of its IP version, and on loopback if it is there itself. */
    public Optional<Flow> flowFrom(List<ListeningPoint> local) {
      InetAddress remote = address.getAddress();
      return local.stream()
          .filter(point -> point.advertised().getClass() == remote.getClass())
          .min(
              Comparator.comparing(
                  point ->
                      point.address().getAddress().isLoopbackAddress()
                          != remote.isLoopbackAddress()))
          .map(point -> new Flow(transport, point, address));
    }
  }

  /**
   * Servers in the order to try them.
   *
   * @param guessed whether the question for SRV records failed, so that the host itself was taken
   */
  public record Found(List<Target> targets, boolean guessed) {}

  private record Service(
      Flow.Transport transport, int priority, double order, int port, String host) {}

  private final Optional<InetSocketAddress> server;

  /** Without a server, the system's resolver is used. */
  public Dns(Optional<InetSocketAddress> server) {
    this.server = server;
  }

  /** The host that a URI is sent to. */
  static String hostOf(SipUri uri) {
    return uri.parameters().getOrDefault("maddr", uri.host());
  }

  /**
   * Throws if there is no address at all.
   *
   * @param usable the transports that DNS may choose from; the first is taken if it does not
   */
  public Found locate(SipUri uri, List<Flow.Transport> usable) throws IOException {
    String host = hostOf(uri);
    Flow.Transport usual = Flow.Transport.of(uri, usable.get(0)).orElse(usable.get(0));
    List<Service> services = List.of();
    IOException failure = null;
    try {
      if (uri.port() == 0 && Syntax.ipLiteral(host).isEmpty()) {
        services =
            uri.parameters().containsKey("transport")
                ? services(usual, prefix(usual) + host)
                : choose(host, usual == Flow.Transport.TLS ? List.of(usual) : usable);
      }
    } catch (IOException e) {
      failure = e;
    }
    boolean guessed = failure != null;
    if (services.isEmpty()) {
      services =
          List.of(
              new Service(usual, 0, 0, uri.port() == 0 ? usual.defaultPort() : uri.port(), host));
    }
    List<Target> found = new ArrayList<>();
    for (Service service : services) {
      try {
        for (InetAddress address : addresses(service.host())) {
          found.add(
              new Target(
                  service.transport(),
                  new InetSocketAddress(
                      InetAddress.getByAddress(uri.host(), address.getAddress()), service.port())));
        }
      } catch (IOException e) {
        LOG.debug("passing over a server of {}: {}", host, e.getMessage());
        failure = failure == null ? e : failure;
      }
    }
    if (found.isEmpty()) {
      throw failure == null ? new UnknownHostException(host + " has no address") : failure;
    }
    return new Found(found, guessed);
  }

  private static String prefix(Flow.Transport transport) {
    return switch (transport) {
      case TLS -> "_sips._tcp.";
      case TCP -> "_sip._tcp.";
      default -> "_sip._udp.";
    };
  }

  /** 4.1: by NAPTR, or else by the first transport that has SRV records. */
  private List<Service> choose(String host, List<Flow.Transport> usable) throws IOException {
    List<Service> services = new ArrayList<>();
    for (String[] pointer : pointers(host)) {
      Flow.Transport transport = NAPTR_SERVICES.get(pointer[3].toUpperCase(Locale.ROOT));
      try {
        if (transport != null && usable.contains(transport) && pointer[2].equalsIgnoreCase("s")) {
          services.addAll(services(transport, pointer[pointer.length - 1]));
        }
      } catch (IOException e) {
        LOG.debug("passing over a NAPTR record of {}: {}", host, e.getMessage());
      }
    }
    IOException failure = null;
    for (int i = 0; services.isEmpty() && i < usable.size(); i++) {
      try {
        services.addAll(services(usable.get(i), prefix(usable.get(i)) + host));
      } catch (IOException e) {
        failure = failure == null ? e : failure;
      }
    }
    if (services.isEmpty() && failure != null) {
      throw failure;
    }
    return services;
  }

  /** Order, preference, flags, service, expression and replacement. Many servers refuse to say. */
  private List<String[]> pointers(String host) {
    try {
      return records(host, "NAPTR").stream()
          .map(record -> record.split(" ", -1))
          .filter(words -> words.length >= 6)
          .sorted(
              Comparator.<String[]>comparingInt(words -> Integer.parseInt(words[0]))
                  .thenComparingInt(words -> Integer.parseInt(words[1])))
          .toList();
    } catch (IOException e) {
      return List.of();
    }
  }

  private List<Service> services(Flow.Transport transport, String name) throws IOException {
    List<Service> services = new ArrayList<>();
    for (String record : records(name, "SRV")) {
      String[] words = record.split(" ", -1);
      // An exponential draw for each weight gives the weighted order of RFC 2782.
      double order =
          -Math.log(1 - ThreadLocalRandom.current().nextDouble())
              / (Integer.parseInt(words[1]) + 0.01);
      services.add(
          new Service(
              transport, Integer.parseInt(words[0]), order, Integer.parseInt(words[2]), words[3]));
    }
    services.sort(Comparator.comparingInt(Service::priority).thenComparingDouble(Service::order));
    return services;
  }

  private List<InetAddress> addresses(String host) throws IOException {
    Optional<InetAddress> literal = Syntax.ipLiteral(host);
    if (literal.isPresent() || host.equals(".")) {
      return literal.stream().toList(); // RFC 2782: "." says that there is no such service.
    }
    if (server.isEmpty()) {
      try {
        return List.of(InetAddress.getAllByName(host));
      } catch (UnknownHostException e) {
        return List.of();
      }
    }
    List<InetAddress> found = new ArrayList<>();
    IOException failure = null;
    for (String type : List.of("A", "AAAA")) {
      try {
        records(host, type).forEach(text -> Syntax.ipLiteral(text).ifPresent(found::add));
      } catch (IOException e) {
        failure = e;
      }
    }
    if (found.isEmpty() && failure != null) {
      throw failure;
    }
    return found;
  }

  @SuppressWarnings({"BanJNDI", "JdkObsolete"}) // The DNS provider returns text, never objects.
  private List<String> records(String name, String type) throws IOException {
    var environment =
        new java.util.Hashtable<>(
            Map.of(
                Context.INITIAL_CONTEXT_FACTORY,
                "com.sun.jndi.dns.DnsContextFactory",
                Context.PROVIDER_URL,
                "dns:" + server.map(address -> "//" + Syntax.hostPort(address)).orElse(""),
                "com.sun.jndi.dns.timeout.retries",
                "2"));
    try {
      DirContext context = new InitialDirContext(environment);
      try {
        Attribute records = context.getAttributes(name, new String[] {type}).get(type);
        return records == null
            ? List.of()
            : Collections.list(records.getAll()).stream().map(String::valueOf).toList();
      } finally {
        context.close();
      }
    } catch (NameNotFoundException e) {
      return List.of();
    } catch (NamingException e) {
      throw new IOException("DNS gave no answer for " + name + ": " + e.getMessage(), e);
    }
  }
}
