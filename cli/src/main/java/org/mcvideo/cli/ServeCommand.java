package org.mcvideo.cli;

import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.Collectors;
import org.mcvideo.protocol.Bodies;
import org.mcvideo.runtime.ThreadLoops;
import org.mcvideo.server.Server;
import org.mcvideo.server.config.Configuration;
import org.mcvideo.server.config.ServerSettings;
import org.mcvideo.sip.message.Syntax;
import org.slf4j.LoggerFactory;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Spec;

@Command(
    name = "serve",
    description = "Runs the server. SIGHUP reloads, SIGTERM drains and stops, SIGINT stops.")
final class ServeCommand implements Callable<Integer> {
  @Spec CommandSpec spec;
  @Mixin ConfigOption config;
  @Mixin DataOption data;
  @Mixin AddressOptions addresses;

  @Override
  public Integer call() throws IOException, InterruptedException {
    // The XML bindings are built beside the configuration and the store.
    CompletableFuture<Void> bindings = CompletableFuture.runAsync(Bodies::prepare);
    Configuration loaded = load();
    ServerSettings settings = addresses.apply(loaded.server(), spec);

    try (var loops = new ThreadLoops();
        Server server = Server.start(loaded.with(settings), data.folder, loops)) {
      bindings.join();
      CountDownLatch stop = Signals.onStop();
      var draining = new AtomicBoolean();
      Signals.handle("HUP", () -> server.reload("SIGHUP"));
      Signals.handle(
          "TERM",
          () -> {
            if (draining.getAndSet(true)) {
              stop.countDown();
            } else {
              server.drain().thenRun(stop::countDown);
            }
          });
      loops.supervise(ServeCommand::halt);
      String sip =
          server.sipAddresses().stream()
              .map(
                  point ->
                      Syntax.hostPort(point.address())
                          + (point.tlsPort() == point.address().getPort()
                              ? ""
                              : " (TLS " + point.tlsPort() + ")"))
              .collect(Collectors.joining(" "));
      spec.commandLine()
          .getOut()
          .println(
              "mcvideo ready: SIP "
                  + sip
                  + ", media ports "
                  + settings.media().ports()
                  + server
                      .httpAddress()
                      .map(
                          http ->
                              (loaded.server().operation().httpTls().isPresent()
                                      ? ", HTTPS "
                                      : ", HTTP ")
                                  + Syntax.hostPort(http))
                      .orElse(""));
      stop.await();
    }
    return 0;
  }

  /** Only the configuration says in which form its own warnings are logged. */
  private Configuration load() throws IOException {
    var problems = new StringWriter();
    Configuration loaded;
    try {
      loaded = config.load(new PrintWriter(problems));
    } catch (IOException e) {
      problems.toString().lines().forEach(spec.commandLine().getErr()::println);
      throw e;
    }
    if (loaded.server().operation().jsonLog()) {
      JsonLog.install();
    }
    problems
        .toString()
        .lines()
        .forEach(line -> LoggerFactory.getLogger(ServeCommand.class).warn("{}", line));
    return loaded;
  }

  /** A server that is deaf must end, so that its supervisor starts another. */
  private static void halt(String cause) {
    try {
      System.err.println("mcvideo: fatal: " + cause);
    } finally {
      Runtime.getRuntime().halt(1);
    }
  }
}
