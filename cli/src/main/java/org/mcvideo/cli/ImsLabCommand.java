package org.mcvideo.cli;

import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import org.mcvideo.cli.lab.Scratch;
import org.mcvideo.cli.lab.ims.LocalImsCore;
import org.mcvideo.cli.lab.ims.Profiles;
import org.mcvideo.cli.lab.ims.Subscriber;
import org.mcvideo.runtime.ThreadLoops;
import org.mcvideo.server.Server;
import org.mcvideo.server.admin.AdminToken;
import org.mcvideo.sip.message.Syntax;
import picocli.CommandLine.Command;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Spec;

@Command(
    name = "ims-lab",
    description =
        "Runs the lab behind an IMS core on loopback until Ctrl-C: a test HSS, Kamailio as P-CSCF"
            + " and S-CSCF, and the server.")
final class ImsLabCommand implements Callable<Integer> {
  private static final List<String> USERS = List.of("alice", "bob", "carol", "dave", "dispatch");

  @Spec CommandSpec spec;

  @Option(
      names = "--third-party-register",
      paramLabel = "request|response|empty|none",
      description =
          "What the S-CSCF tells the server of a registration: the client's REGISTER (default),"
              + " only the 200, a REGISTER without a body, or nothing.")
  Profiles.ThirdPartyRegister register = Profiles.ThirdPartyRegister.REQUEST;

  @Override
  public Integer call() throws IOException, InterruptedException {
    CountDownLatch stop = Signals.onStop();
    Signals.handle("HUP", stop::countDown);
    Profiles profiles = Profiles.read(ConfigOption.HOME).with(register);
    Path folder = Files.createTempDirectory("mcvideo-ims");
    try (var core = new LocalImsCore(folder, USERS, profiles)) {
      var config = new ConfigOption();
      config.folder = Scratch.copy(ConfigOption.lab().folder, folder.resolve("config"));
      Path settings = config.folder.resolve("server.xml");
      Files.writeString(
          settings,
          core.behind(Files.readString(settings)).replaceFirst("(<http [^>]*port=\")\\d+", "$10"));
      core.start(ConfigOption.HOME, LocalImsCore.IDLE);
      try (var loops = new ThreadLoops();
          Server server =
              Server.start(
                  config.load(spec.commandLine().getErr()), folder.resolve("data"), loops)) {
        describe(core, server, folder);
        while (!stop.await(1, TimeUnit.SECONDS)) {
          core.requireAlive();
        }
      }
    } finally {
      Scratch.delete(folder);
    }
    return 0;
  }

  private void describe(LocalImsCore core, Server server, Path folder) throws IOException {
    PrintWriter out = spec.commandLine().getOut();
    out.println("Subscribers; each registers with sip:PRIVATE-IDENTITY, which is barred:");
    for (Subscriber subscriber : core.subscribers) {
      Files.writeString(passwordFile(folder, subscriber), subscriber.password());
      out.printf(
          "  %-9s %s  %s  %s%n",
          subscriber.name(),
          subscriber.privateIdentity(),
          subscriber.telIdentity(),
          subscriber.sipIdentity());
    }
    out.println("Passwords, logs and configuration: " + folder);
    if (server.httpAddress().isPresent()) {
      out.println(
          "Console: http://"
              + Syntax.hostPort(server.httpAddress().get())
              + "/#token="
              + Files.readString(AdminToken.file(folder.resolve("data"))).strip());
    }
    out.println("To make a call, run each of these in its own terminal:");
    out.println(client(core, folder, "bob") + " --affiliate fire-crew --receive received");
    out.println(client(core, folder, "alice") + " --call fire-crew --transmit test --seconds 3");
    out.println("The lab is ready. Ctrl-C ends it, and deletes its folder.");
  }

  private static String client(LocalImsCore core, Path folder, String name) {
    Subscriber subscriber = core.subscriber(name);
    return "  ./mcvideo client %s --data %s --server %s --private-identity %s --password-file %s"
        .formatted(
            name,
            folder.resolve("data"),
            Syntax.hostPort(core.pcscf),
            subscriber.privateIdentity(),
            passwordFile(folder, subscriber));
  }

  private static Path passwordFile(Path folder, Subscriber subscriber) {
    return folder.resolve(subscriber.name() + ".password");
  }
}
