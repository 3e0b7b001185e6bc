package org.mcvideo.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import org.mcvideo.cli.lab.LabKeys;
import org.mcvideo.client.ClientSettings;
import org.mcvideo.client.McvideoClient;
import org.mcvideo.client.TokenSource;
import org.mcvideo.client.login.OpenIdLogin;
import org.mcvideo.client.video.TestPicture;
import org.mcvideo.runtime.Loop;
import org.mcvideo.runtime.ThreadLoops;
import org.mcvideo.server.config.Configuration;
import org.mcvideo.server.config.ServerSettings;
import org.mcvideo.sip.message.SipUri;
import org.mcvideo.sip.message.Syntax;
import org.mcvideo.sip.transport.Flow;
import org.mcvideo.sip.transport.Tls;
import org.slf4j.LoggerFactory;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

@Command(
    name = "client",
    sortOptions = false,
    description =
        "The reference client. It reads commands from standard input; type help for a list.")
final class ClientCommand implements Callable<Integer> {
  @Spec CommandSpec spec;

  @Parameters(
      paramLabel = "MCVIDEO-ID",
      description = "The user: a URI, or a bare name in the service's domain.")
  String user;

  @Mixin ConfigOption config;
  @Mixin DataOption data;

  @Option(
      names = "--server",
      paramLabel = "HOST:PORT",
      description = "Where to send SIP (default: the address in server.xml).")
  Optional<String> server = Optional.empty();

  @Option(names = "--transport", paramLabel = "udp|tcp|tls", description = "Default: udp.")
  Flow.Transport transport = Flow.Transport.UDP;

  @Option(
      names = "--trust",
      paramLabel = "PEM",
      description = "The authority of the server's TLS certificate.")
  Optional<Path> trust = Optional.empty();

  @Option(
      names = "--token-file",
      paramLabel = "FILE",
      description =
          "The access token, read anew for each refresh (default: one made with the lab key).")
  Optional<Path> tokenFile = Optional.empty();

  @Mixin LoginOptions login;
  @Mixin ImsOptions ims;

  @Option(
      names = "--keys",
      paramLabel = "DIR",
      description = "The user's keys (default: those that the keys command made, if any).")
  Optional<Path> keys = Optional.empty();

  @Option(names = "--manual", description = "Let incoming calls ring until the answer command.")
  boolean manual;

  @Option(
      names = "--pre-established",
      description = "Set up a pre-established session, and use it for calls.")
  boolean preEstablished;

  @Option(
      names = "--affiliate",
      paramLabel = "GROUP",
      split = ",",
      description = "Affiliate to these groups.")
  List<String> affiliations = new ArrayList<>();

  @Option(names = "--join", paramLabel = "GROUP", description = "Join a chat group.")
  Optional<String> join = Optional.empty();

  @Option(
      names = "--call",
      paramLabel = "GROUP",
      description = "Affiliate to a prearranged group and call it.")
  Optional<String> call = Optional.empty();

  @Option(
      names = "--transmit",
      paramLabel = "SOURCE",
      description =
          "Once in a call, transmit 'test', a raw H.264 file, or rtp:PORT. After a file, the client"
              + " exits.")
  Optional<String> transmit = Optional.empty();

  @Option(names = "--fps", paramLabel = "N", description = "Frame rate of a file (default: 25).")
  int framesPerSecond = TestPicture.FRAMES_PER_SECOND;

  @Option(
      names = "--receive",
      paramLabel = "SINK",
      description = "Receive into a folder, or pass to rtp:PORT.")
  Optional<String> receive = Optional.empty();

  @Option(
      names = "--from",
      paramLabel = "USER",
      split = ",",
      description = "Ask only for these users' transmissions.")
  List<String> from = new ArrayList<>();

  @Option(
      names = "--allow-remote",
      description = "Transmit the test picture when another user requests it.")
  boolean allowRemote;

  @Option(
      names = {"-e", "--do"},
      paramLabel = "COMMAND",
      description = "Run a command after the options above; may be repeated.")
  List<String> commands = new ArrayList<>();

  @Option(
      names = "--seconds",
      paramLabel = "N",
      description = "Log off after this long (default: at quit, or Ctrl-C).")
  long seconds = Long.MAX_VALUE;

  @Override
  public Integer call() throws IOException, InterruptedException {
    if (framesPerSecond < 1 || framesPerSecond > 240 || transport == Flow.Transport.HAND_OFF) {
      throw new ParameterException(
          spec.commandLine(), "--fps takes 1 to 240, and --transport udp, tcp or tls");
    }
    if (login.isWanted() && tokenFile.isPresent()) {
      throw new ParameterException(spec.commandLine(), "--token-file does not go with a login");
    }
    Configuration loaded = config.load(spec.commandLine().getErr());
    String id = Names.uri(user, loaded);
    if (!login.isWanted()) {
      return run(loaded, () -> localToken(loaded, id));
    }
    try (OpenIdLogin session = login.open(loaded, Optional.of(id))) {
      return run(loaded, session);
    }
  }

  /** Off the client's loop, since the file may be slow to read. */
  private CompletableFuture<String> localToken(Configuration loaded, String id) {
    return CompletableFuture.supplyAsync(
        () -> {
          try {
            if (tokenFile.isEmpty()) {
              return data.labToken(loaded, id, Duration.ofDays(1));
            }
            return Optional.of(Files.readString(tokenFile.get()).strip())
                .filter(token -> !token.isEmpty())
                .orElseThrow(() -> new IOException(tokenFile.get() + " holds no token"));
          } catch (IOException e) {
            throw new CompletionException(e);
          }
        });
  }

  private int run(Configuration loaded, TokenSource tokens)
      throws IOException, InterruptedException {
    ClientSettings settings = ims.addTo(settings(loaded, LoginOptions.firstToken(tokens)));
    // A pipe gives its token only once.
    if (tokenFile.map(Files::isRegularFile).orElse(true)) {
      settings = settings.withTokens(tokens);
    }
    try (var loops = new ThreadLoops()) {
      Loop loop = loops.newLoop("client");
      CountDownLatch stop = Signals.onStop();
      var console =
          new ClientConsole(this, loaded, loop, spec.commandLine().getOut(), stop::countDown);
      var client = new McvideoClient(loops, loop, McvideoClient.newPortPool(), settings, console);
      CompletableFuture<Void> starting =
          loop.submit(() -> console.start(client))
              .thenCompose(started -> started)
              .whenComplete(
                  (done, failure) -> {
                    if (failure == null) {
                      readCommands(loop, console);
                    }
                  });
      starting.whenComplete(
          (done, failure) -> {
            if (failure != null) {
              stop.countDown();
            }
          });
      boolean stopped = stop.await(seconds, TimeUnit.SECONDS);
      LoggerFactory.getLogger(ClientCommand.class)
          .debug(stopped ? "asked to stop" : "the time is up");
      if (!starting.isDone()) {
        throw new IOException(
            "no answer from the server at " + Syntax.hostPort(client.settings().server()));
      }
      if (starting.isCompletedExceptionally() && console.hasFailed()) {
        return 1;
      }
      loops.await(starting);
      loops.await(
          loop.submit(client::logOff)
              .thenCompose(done -> done.<Object>handle((response, failure) -> true))
              .completeOnTimeout(false, 3, TimeUnit.SECONDS));
      return console.hasFailed() ? 1 : 0;
    }
  }

  private static void readCommands(Loop loop, ClientConsole console) {
    var reader =
        new Thread(
            () ->
                new BufferedReader(new InputStreamReader(System.in, UTF_8))
                    .lines()
                    .forEach(line -> loop.execute(() -> console.run(line))),
            "stdin");
    reader.setDaemon(true);
    reader.start();
  }

  private ClientSettings settings(Configuration loaded, String token) throws IOException {
    String id = Names.uri(user, loaded);
    ServerSettings.Listen listen = loaded.server().sip().listen().get(0);
    var address =
        new InetSocketAddress(
            listen.advertised(),
            transport == Flow.Transport.TLS
                ? listen.tlsPort().orElse(5061)
                : listen.address().getPort());
    if (server.isPresent()) {
      SipUri hostPort =
          SipUri.parse("sip:" + server.get())
              .orElseThrow(
                  () -> new ParameterException(spec.commandLine(), "--server takes HOST:PORT"));
      address =
          new InetSocketAddress(
              InetAddress.getByName(hostPort.host()),
              hostPort.port() == 0 ? transport.defaultPort() : hostPort.port());
    }
    Optional<Tls> tls =
        transport == Flow.Transport.TLS
            ? Optional.of(Tls.load(Optional.empty(), Optional.empty(), trust))
            : Optional.empty();
    ServerSettings.Identities identities = loaded.server().identities();
    Optional<Path> own =
        keys.or(
            () ->
                Optional.of(LabKeys.folderOf(data.clientKeys(), id))
                    .filter(
                        folder -> loaded.server().security().isPresent() && Files.exists(folder)));
    return new ClientSettings(
        id,
        "urn:uuid:" + UUID.randomUUID(),
        token,
        address,
        transport,
        tls,
        ims.password(),
        identities.participating(),
        identities.preEstablished(),
        !manual,
        loaded::resourcePriority,
        loaded.service().adHocCalls().supported(),
        own.isEmpty()
            ? Optional.empty()
            : Optional.of(LabKeys.load(own.get(), loaded, id, Instant.now())));
  }
}
