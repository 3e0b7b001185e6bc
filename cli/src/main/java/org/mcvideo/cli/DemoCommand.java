package org.mcvideo.cli;

import java.io.IOException;
import java.io.PrintWriter;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Callable;
import org.mcvideo.client.Event;
import org.mcvideo.client.video.TestPicture;
import org.mcvideo.media.call.Urgency;
import org.mcvideo.protocol.SessionType;
import org.mcvideo.server.config.Configuration;
import org.mcvideo.server.config.PortRange;
import picocli.CommandLine.Command;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.Spec;

@Command(
    name = "demo",
    description =
        "Runs a server and reference clients on loopback, and checks the video that crosses it.")
final class DemoCommand implements Callable<Integer> {
  private static final int ONE_SECOND = TestPicture.FRAMES_PER_SECOND;

  @Spec CommandSpec spec;

  @Option(
      names = "--out",
      paramLabel = "DIR",
      description = "Where the received video goes (default: demo-out).")
  Path folder = Path.of("demo-out");

  @Option(
      names = "--scenario",
      paramLabel = "NAME",
      description =
          "emergency (default): an emergency takes over a busy chat group. mutual-aid: two systems'"
              + " calls merge and split. protected: the emergency with keys, SRTP and encrypted"
              + " XML. failover: a cluster loses the node that controls an emergency call; needs"
              + " PostgreSQL's programs.")
  String scenario = "emergency";

  @Option(
      names = "--ports",
      paramLabel = "A-B",
      converter = AddressOptions.Range.class,
      description =
          "The emergency and protected scenarios' SIP port (A) and media ports, for a packet"
              + " capture.")
  Optional<PortRange> ports = Optional.empty();

  @Option(
      names = "--watch",
      description = "Keep a small incident running until Ctrl-C, and print the console's address.")
  boolean watch;

  @Override
  public Integer call() throws IOException, InterruptedException {
    PrintWriter out = spec.commandLine().getOut();
    if (watch) {
      Incident.run(out, ConfigOption.lab().load(spec.commandLine().getErr()));
      return 0;
    }
    boolean good =
        switch (scenario) {
          case "emergency", "protected" -> emergency(out);
          case "mutual-aid" -> MutualAidDemo.run(out, folder);
          case "failover" ->
              FailoverDemo.run(out, folder, ConfigOption.lab().load(spec.commandLine().getErr()));
          default ->
              throw new ParameterException(
                  spec.commandLine(),
                  "--scenario takes emergency, protected, mutual-aid or failover");
        };
    return good ? 0 : 1;
  }

  private boolean emergency(PrintWriter out) throws IOException {
    Configuration clear = ConfigOption.lab().load(spec.commandLine().getErr());
    try (var demo = new Demo(out, folder, List.of("alice", "bob", "carol"))) {
      Configuration lab =
          scenario.equals("protected") ? demo.protect(clear, "groups/fire-chat.xml") : clear;
      InetSocketAddress server =
          demo.serve(
              lab.with(lab.server().withPorts(Optional.empty(), Optional.empty(), ports)),
              ports.map(PortRange::lowest).orElse(0));
      Actor alice = demo.actor("alice", lab, server);
      Actor bob = demo.actor("bob", lab, server);
      Actor carol = demo.actor("carol", lab, server);
      out.println("--- is SIP, ... is transmission control, === is video");

      demo.ladder.heading("Three firefighters authorise and join the chat group");
      for (Actor actor : demo.actors()) {
        actor.authorise();
        actor.join(SessionType.CHAT, Names.uri("fire-chat", lab));
      }

      demo.ladder.heading("Bob transmits; Alice and Carol ask to see it");
      bob.transmit();
      alice.awaitFrames(ONE_SECOND);

      demo.ladder.heading("Carol transmits too, which fills the group's two slots");
      carol.transmit();
      bob.awaitFrames(ONE_SECOND);

      demo.ladder.heading("Alice raises an emergency: Carol is pre-empted, and nobody has to ask");
      alice.inCall(call -> call.raise(Urgency.EMERGENCY, false, Optional.of(alice.camera())));
      carol.await(Event.Kind.REVOKED);
      alice.await(Event.Kind.GRANTED);
      for (Actor other : List.of(bob, carol)) {
        other.await(Event.Kind.PRIORITY, "emergency");
        other.await(Event.Kind.RECEIVING, alice.id);
      }
      bob.awaitFrames(2 * ONE_SECOND);

      demo.ladder.heading("The emergency is cancelled, and everyone leaves");
      alice.stopTransmitting();
      alice.inCall(call -> call.cancelPriority(false));
      carol.await(Event.Kind.PRIORITY, "normal");
      bob.stopTransmitting();
      alice.await(Event.Kind.RECEPTION_ENDED, bob.id);
      carol.await(Event.Kind.RECEPTION_ENDED, bob.id);
      for (Actor actor : demo.actors()) {
        actor.logOff();
      }
      return demo.verdict(6, recording -> false);
    }
  }
}
