package org.mcvideo.test.support;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/** dnsmasq on loopback, which knows the names in .example that it is given and asks nobody. */
public final class NameServer {
  private NameServer() {}

  /** Starts it, and names it in the lab's configuration. For other domains it answers REFUSED. */
  public static void start(Lab lab, String... records) throws IOException {
    int port = Programs.freePort("127.0.0.1");
    List<String> command =
        new ArrayList<>(
            List.of(
                Needs.program("dnsmasq"),
                "--no-daemon",
                "--conf-file=/dev/null",
                "--no-resolv",
                "--no-hosts",
                "--bind-interfaces",
                "--listen-address=127.0.0.1",
                "--port=" + port,
                "--local=/example/"));
    Stream.of(records).forEach(record -> command.add("--" + record));
    Process dns = new ProcessBuilder(command).redirectErrorStream(true).start();
    lab.sockets.add(() -> Programs.stop(dns));
    Programs.awaitLine(dns.inputReader(), "started");
    lab.config.edit("server.xml", "<sip>", "<sip dns-server=\"127.0.0.1:" + port + "\">");
  }
}
