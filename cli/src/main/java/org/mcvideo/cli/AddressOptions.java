package org.mcvideo.cli;

import java.util.Optional;
import org.mcvideo.server.config.PortRange;
import org.mcvideo.server.config.ServerSettings;
import org.mcvideo.sip.message.Syntax;
import picocli.CommandLine;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;

/** The options that override the addresses and ports of server.xml. */
final class AddressOptions {
  @Option(
      names = "--address",
      paramLabel = "IP",
      description =
          "Address for SIP, media and the cluster, so that nodes can share one configuration.")
  Optional<String> address = Optional.empty();

  @Option(
      names = "--sip-port",
      paramLabel = "N",
      converter = PortNumber.class,
      description = "Port for UDP and TCP; 0 picks a free one.")
  Optional<Integer> sipPort = Optional.empty();

  @Option(
      names = "--http-port",
      paramLabel = "N",
      converter = PortNumber.class,
      description = "Port for health, metrics, the API and the console; 0 picks a free one.")
  Optional<Integer> httpPort = Optional.empty();

  @Option(
      names = "--media-ports",
      paramLabel = "A-B",
      converter = Range.class,
      description = "UDP ports for media; a call takes six.")
  Optional<PortRange> mediaPorts = Optional.empty();

  ServerSettings apply(ServerSettings written, CommandSpec spec) {
    ServerSettings settings = written.withPorts(sipPort, httpPort, mediaPorts);
    if (address.isEmpty()) {
      return settings;
    }
    return settings.withAddress(
        Syntax.ipLiteral(address.get())
            .filter(ip -> !ip.isAnyLocalAddress())
            .orElseThrow(
                () ->
                    new CommandLine.ParameterException(
                        spec.commandLine(), "--address takes an IP address of this host")));
  }

  /** A port number. */
  static final class PortNumber implements CommandLine.ITypeConverter<Integer> {
    @Override
    public Integer convert(String text) {
      if (!text.matches("\\d{1,5}") || Integer.parseInt(text) > 0xFFFF) {
        throw new CommandLine.TypeConversionException(
            "'" + text + "' is not a port from 0 to 65535");
      }
      return Integer.valueOf(text);
    }
  }

  /** A range of ports. */
  static final class Range implements CommandLine.ITypeConverter<PortRange> {
    @Override
    public PortRange convert(String text) {
      try {
        return PortRange.parse(text);
      } catch (IllegalArgumentException e) {
        throw new CommandLine.TypeConversionException(e.getMessage());
      }
    }
  }
}
