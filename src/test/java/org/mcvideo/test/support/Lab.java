package org.mcvideo.test.support;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.mcvideo.cli.lab.LocalCluster;
import org.mcvideo.cli.lab.LocalPostgres;
import org.mcvideo.client.ClientSecurity;
import org.mcvideo.runtime.Loop;
import org.mcvideo.runtime.ManualLoops;
import org.mcvideo.runtime.Metrics;
import org.mcvideo.server.Server;
import org.mcvideo.server.auth.LabKey;
import org.mcvideo.server.config.Configuration;
import org.mcvideo.server.config.ServerSettings;
import org.mcvideo.server.store.Store;
import org.mcvideo.sip.message.SipUri;
import org.mcvideo.sip.message.Syntax;
import org.mcvideo.sip.transport.Flow;
import org.mcvideo.sip.transport.Tls;

/**
 * Servers and phones on loopback. Servers in this process share the test's thread and a clock that
 * moves only in {@link #advance}. Closing the lab checks that they have kept nothing of any call.
 */
public final class Lab implements AutoCloseable {
  static final String PASSWORD = UUID.randomUUID().toString();

  /** Making an RSA key is slow, so all labs share one. */
  public static final Path DATA = Needs.ROOT.resolve("src/test/target/lab-data");

  private static Path emptyStore;

  public final ManualLoops loops = new ManualLoops();
  public final ConfigFolder config;
  public InetSocketAddress address;

  final List<AutoCloseable> sockets = new ArrayList<>();
  Arrangement arrangement = Arrangement.ONE_SERVER;

  final Path folder;
  private boolean shared;

  private final List<ReferenceUser> users = new ArrayList<>();
  private final List<Phone> phones = new ArrayList<>();
  private final List<Server> servers = new ArrayList<>();
  private final List<Long> idleTimers = new ArrayList<>();
  private final List<Process> processes = new ArrayList<>();

  public Lab(Path folder) {
    this.folder = folder;
    config = newConfig("config");
  }

  public ConfigFolder newConfig(String name) {
    return new ConfigFolder(folder.resolve(name));
  }

  public Lab start() {
    return start(Arrangement.ONE_SERVER);
  }

  public Lab start(Arrangement wanted) {
    arrangement = wanted;
    try {
      switch (wanted) {
        case ONE_SERVER -> address = serve(config).sipAddresses().get(0).address();
        case BEHIND_KAMAILIO -> startBehindKamailio();
        case TWO_PROCESSES -> {
          address = SharedHalves.get(this);
          shared = true;
        }
        case THREE_NODES -> address = SharedCluster.get(this).nodes.get(0).sip;
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    return this;
  }

  public Server serve(ConfigFolder from) {
    try {
      Configuration loaded = from.load();
      Server server = Server.start(loaded, data(from), loops);
      servers.add(server);
      // Each set of next hops keeps one timer for its probes.
      idleTimers.add(
          Stream.concat(
                  Stream.of(loaded.server().ims().nextHops()),
                  loaded.server().systems().stream().map(ServerSettings.RemoteSystem::nextHops))
              .filter(hops -> !hops.isEmpty())
              .count());
      return server;
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** The data folder of the server with this configuration. It has the shared key. */
  public Path data(ConfigFolder of) throws IOException {
    Path data = of.path.resolveSibling(of.path.getFileName() + "-data");
    if (!Files.exists(data)) {
      LabKey.open(DATA);
      Files.copy(
          DATA.resolve("lab-token-key.json"),
          Files.createDirectories(data).resolve("lab-token-key.json"));
      Files.copy(emptyStore(), data.resolve("mcvideo.db"));
    }
    return data;
  }

  /** Made once, since migrating takes longer than most tests. */
  private Path emptyStore() throws IOException {
    if (emptyStore == null) {
      Path made = Files.createTempDirectory(DATA, "store");
      Loop loop = loops.newLoop("store");
      loops.await(new Store(made, loop, loop, new Metrics()).close());
      emptyStore = made.resolve("mcvideo.db");
    }
    return emptyStore;
  }

  public Server server() {
    return servers.get(0);
  }

  public void stop() throws IOException {
    servers.remove(0).close();
    idleTimers.remove(0);
  }

  /** Stops the first server in order, lets time pass, and starts it again on the same port. */
  public void restart(Duration down) throws IOException {
    stop();
    loops.advance(down);
    serve(
        config.write(
            "server.xml",
            config
                .read("server.xml")
                .replaceAll("(<listen[^>]* port=\")0\"", "$1" + address.getPort() + "\"")));
  }

  /** Starts the server as a process, after a {@code kill -9} of the one before. */
  public Process startProcess() throws IOException {
    if (address == null) {
      address = new InetSocketAddress("127.0.0.1", Programs.freePort("127.0.0.1"));
      config.onPort(address.getPort());
    }
    arrangement = Arrangement.TWO_PROCESSES;
    processes.forEach(Programs::stop);
    Process process =
        new ProcessBuilder(
                Programs.mcvideo("serve", "--config", config.path, "--data", data(config)))
            .redirectError(ProcessBuilder.Redirect.appendTo(folder.resolve("server.log").toFile()))
            .start();
    processes.add(process);
    Programs.awaitLine(process.inputReader(), "ready");
    return process;
  }

  /** A cluster with its database, whose nodes are not yet started. */
  LocalCluster newCluster(ConfigFolder of, String databaseAddress, List<String> addresses)
      throws IOException {
    Needs.require(LocalPostgres.programs().isPresent(), "PostgreSQL's initdb");
    var cluster = new LocalCluster(of.path, data(of), databaseAddress, addresses);
    cluster.launcher = Launcher.words();
    return cluster;
  }

  /** The same with this lab's configuration, for this test alone. */
  public LocalCluster newCluster(String databaseAddress, List<String> addresses)
      throws IOException {
    arrangement = Arrangement.TWO_PROCESSES;
    LocalCluster cluster = newCluster(config, databaseAddress, addresses);
    sockets.add(
        () -> {
          try (cluster) {
            Files.writeString(
                Needs.ROOT.resolve(
                    "src/test/target/cluster-" + cluster.nodes.get(0).sip.getPort() + ".log"),
                cluster.logs());
            assertThat(cluster.logs()).doesNotContain("internal error");
          }
        });
    return cluster;
  }

  /** Makes the configuration that of a server behind Kamailio. */
  public void expectKamailio() {
    address = new InetSocketAddress("127.0.0.2", Programs.freePort("127.0.0.2"));
    config
        .withoutIms()
        .edit("server.xml", "<direct-clients/>", "")
        .with(
            "<ims><peer address=\"127.0.0.2\"/><next-hop>sip:"
                + Syntax.hostPort(address)
                + "</next-hop></ims>");
  }

  private void startBehindKamailio() throws IOException {
    int port = Programs.freePort("127.0.0.3");
    expectKamailio();
    startKamailio("SERVER=\"sip:127.0.0.3:" + port + "\"", "SERVER_IP=\"127.0.0.3\"");
    serve(
        config
            .onPort(port)
            .edit("server.xml", "listen address=\"127.0.0.1\"", "listen address=\"127.0.0.3\""));
  }

  public void startKamailio(String define, String otherDefine) throws IOException {
    arrangement = Arrangement.BEHIND_KAMAILIO;
    String proxy = Syntax.hostPort(address);
    var builder =
        new ProcessBuilder(
            Needs.program("kamailio"),
            "-DD",
            "-E",
            "-m",
            "32",
            "-Y",
            folder.toString(),
            "-f",
            Needs.ROOT.resolve("docker/kamailio.cfg").toString(),
            "-A",
            "LISTEN=" + proxy,
            "-A",
            define,
            "-A",
            otherDefine,
            "-A",
            "OWN_URI=\"sip:" + proxy + "\"",
            "-A",
            "DOMAIN=\"mcvideo.example\"");
    builder.environment().put("SIP_PASSWORD", PASSWORD);
    processes.add(
        builder
            .redirectErrorStream(true)
            .redirectOutput(folder.resolve("kamailio.log").toFile())
            .start());
    newPhone("probe").awaitServer();
  }

  /**
   * Makes one configuration participating and the other controlling. {@code more} goes into each
   * one's entry for the other.
   */
  public void splitRoles(ConfigFolder config, ConfigFolder other, String more) {
    int participating = Programs.freePort("127.0.0.1");
    int controlling = Programs.freePort("127.0.0.4");
    address = new InetSocketAddress("127.0.0.1", participating);

    other
        .withoutIms()
        .onPort(controlling)
        .edit("server.xml", "listen address=\"127.0.0.1\"", "listen address=\"127.0.0.4\"")
        .edit("server.xml", "<server ", "<server roles=\"controlling\" ")
        .with(
            system(
                "127.0.0.1",
                participating,
                more
                    + "<participating>sip:participating@mcvideo.example</participating>"
                    + "<terminating>sip:terminating@mcvideo.example</terminating><users>mcvideo.example</users>"));
    config
        .withoutIms()
        .onPort(participating)
        .edit("server.xml", "<server ", "<server roles=\"participating\" ")
        .with(
            system(
                "127.0.0.4",
                controlling,
                more
                    + "<controlling>sip:controlling@mcvideo.example</controlling><groups>mcvideo.example</groups>"));
  }

  private static String system(String host, int port, String more) {
    return "<systems><system name=\"other half\"><peer address=\"%s\"/><next-hop>sip:%s:%d</next-hop>%s</system></systems>"
        .formatted(host, host, port, more);
  }

  public String token(String user) {
    return token(user, Duration.ofDays(1));
  }

  public String token(String user, Duration lifetime) {
    try {
      var issuer =
          new ServerSettings.Tokens(
              "https://idms." + SipUri.parse(user).map(SipUri::host).orElse("mcvideo.example"),
              Optional.empty(),
              Optional.empty(),
              Optional.empty());
      return LabKey.open(DATA).token(issuer, user, loops.now(), lifetime);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** A phone that has not yet said anything. */
  public Phone newPhone(String name) {
    return newPhone(name, "127.0.0.1", addressFor(name));
  }

  private InetSocketAddress addressFor(String name) {
    return arrangement == Arrangement.THREE_NODES ? SharedCluster.nodeOf(name) : address;
  }

  public Phone newPhone(String name, String localHost, InetSocketAddress server) {
    return newPhone(name, localHost, server, "urn:uuid:" + UUID.randomUUID());
  }

  Phone newPhone(String name, String localHost, InetSocketAddress server, String clientId) {
    var phone = new Phone(this, name, localHost, server, clientId);
    phones.add(phone);
    return phone;
  }

  /** An authorised phone that answers automatically, affiliated to the groups given. */
  public Phone phone(String name, String... groups) {
    return newPhone(name).authorise("automatic").affiliated(groups);
  }

  /** A reference client that is authorised, and affiliated to the groups given. */
  public ReferenceUser user(String name, String... groups) {
    return newUser(name, addressFor(name), Flow.Transport.UDP, Optional.empty(), true)
        .ready(groups);
  }

  public ReferenceUser newUser(
      String name,
      InetSocketAddress server,
      Flow.Transport transport,
      Optional<Tls> tls,
      boolean automatic) {
    var user = new ReferenceUser(this, name, server, transport, tls, automatic, Optional.empty());
    users.add(user);
    return user;
  }

  public ReferenceUser keyedUser(String name, ClientSecurity keys) {
    var user =
        new ReferenceUser(
            this,
            name,
            addressFor(name),
            Flow.Transport.UDP,
            Optional.empty(),
            true,
            Optional.of(keys));
    users.add(user);
    return user;
  }

  public void advance(Duration time) {
    assertThat(arrangement)
        .as("only one server's clock can be moved")
        .isEqualTo(Arrangement.ONE_SERVER);
    for (long left = time.toNanos(); left > 0; left -= TimeUnit.SECONDS.toNanos(1)) {
      loops.settle();
      phones.forEach(Phone::receive);
      loops.advance(Duration.ofNanos(Math.min(left, TimeUnit.SECONDS.toNanos(1))));
    }
    loops.settle();
  }

  public void advanceSeconds(double seconds) {
    advance(Duration.ofMillis(Math.round(seconds * 1000)));
  }

  /** Lets the servers work until {@code poll} finds something. */
  public <T> T await(Supplier<String> what, Supplier<Optional<T>> poll) {
    long deadline = System.nanoTime() + TimeUnit.SECONDS.toNanos(20);
    while (System.nanoTime() - deadline < 0) {
      loops.settle();
      Optional<T> found = poll.get();
      if (found.isPresent()) {
        return found.get();
      }
      java.util.concurrent.locks.LockSupport.parkNanos(200_000);
    }
    throw new AssertionError("waited in vain for " + what.get() + logs());
  }

  private String logs() {
    try (Stream<Path> files = Files.walk(folder, 2)) {
      var text = new StringBuilder();
      for (Path log : files.filter(file -> file.toString().endsWith(".log")).toList()) {
        text.append('\n').append(Files.readString(log));
      }
      return text.toString();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /**
   * The series of this name, or else the sum of those whose names start so, on the first server.
   */
  public long metric(String prefix) {
    return metric(servers.get(0), prefix);
  }

  public static long metric(Server server, String prefix) {
    try {
      Map<String, Long> all = server.metrics();
      return all.containsKey("mcvideo_" + prefix)
          ? all.get("mcvideo_" + prefix)
          : all.entrySet().stream()
              .filter(series -> series.getKey().startsWith("mcvideo_" + prefix))
              .mapToLong(Map.Entry::getValue)
              .sum();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  public long dropped(String reason) {
    return metric("media_dropped_total{reason=\"" + reason);
  }

  /** Lets every transaction run out, and checks that no dialog, timer, port or buffer is left. */
  public void assertNothingIsLeft(int timersOfBindings) {
    loops.advance(Duration.ofSeconds(140));
    for (int i = 0; i < servers.size(); i++) {
      Server server = servers.get(i);
      for (String gauge :
          List.of("sip_dialogs", "calls", "media_ports", "pre_established_sessions")) {
        assertThat(metric(server, gauge)).as(gauge).isZero();
      }
      if (idleTimers.get(i) == 0) {
        assertThat(metric(server, "sip_transactions")).as("transactions").isZero();
        assertThat(metric(server, "timers"))
            .as("timers")
            .isEqualTo(
                timersOfBindings
                    + (Files.exists(config.path.resolve("storage.key"))
                        ? 1
                        : 0)); // The MKFCs' refresh.
      }
    }
    // A connection keeps its TLS and framing buffers while it is open.
    users.forEach(user -> user.client.close());
    loops.settle();
    assertThat(loops.bufferBytes()).as("bytes in Netty buffers").isZero();
  }

  @Override
  public void close() throws Exception {
    try (loops) {
      if (arrangement == Arrangement.ONE_SERVER && !servers.isEmpty()) {
        phones.forEach(Phone::logOff);
        users.forEach(user -> user.client.logOff());
        if (phones.stream().anyMatch(Phone::hasVanished)) {
          loops.advance(Duration.ofSeconds(70));
          loops.runSlowly(Duration.ofHours(2)); // Their registrations lapse.
        }
        assertNothingIsLeft(0);
      }
      if (shared || (isCluster() && address != null)) {
        phones.forEach(Phone::logOff);
        users.forEach(user -> user.client.logOff());
        if (shared) {
          SharedHalves.clear(this);
        } else {
          SharedCluster.clear(this);
        }
      }
      assertThat(logs()).doesNotContain("internal error");
      for (Server server : servers) {
        server.close();
      }
    } finally {
      processes.forEach(Programs::stop);
      for (AutoCloseable socket : sockets) {
        socket.close();
      }
    }
  }

  public boolean isCluster() {
    return arrangement == Arrangement.THREE_NODES;
  }
}
