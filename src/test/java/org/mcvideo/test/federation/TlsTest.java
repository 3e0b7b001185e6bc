package org.mcvideo.test.federation;

import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.mcvideo.test.support.Texts.chat;
import static org.mcvideo.test.support.Texts.id;

import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.mcvideo.client.CallOptions;
import org.mcvideo.client.Event;
import org.mcvideo.protocol.SessionType;
import org.mcvideo.sip.transport.Flow;
import org.mcvideo.sip.transport.Tls;
import org.mcvideo.test.support.ConfigFolder;
import org.mcvideo.test.support.LabTest;
import org.mcvideo.test.support.NameServer;
import org.mcvideo.test.support.Needs;
import org.mcvideo.test.support.Programs;
import org.mcvideo.test.support.ReferenceUser;

/** SIP over TLS, with certificates that OpenSSL makes for the test. */
class TlsTest extends LabTest {
  private Path authority(String name) {
    Programs.output(
        Needs.program("openssl"),
        "req",
        "-x509",
        "-newkey",
        "ec",
        "-pkeyopt",
        "ec_paramgen_curve:P-256",
        "-nodes",
        "-subj",
        "/CN=" + name,
        "-keyout",
        folder.resolve(name + ".key"),
        "-out",
        folder.resolve(name + ".pem"));
    return folder.resolve(name + ".pem");
  }

  private ConfigFolder secured(ConfigFolder config, String name, String issuer, int tlsPort) {
    return secured(config, name, "DNS:" + name + ",IP:127.0.0.1", issuer, tlsPort);
  }

  private ConfigFolder secured(
      ConfigFolder config, String name, String names, String issuer, int tlsPort) {
    Programs.output(
        Needs.program("openssl"),
        "req",
        "-x509",
        "-newkey",
        "ec",
        "-pkeyopt",
        "ec_paramgen_curve:P-256",
        "-nodes",
        "-subj",
        "/CN=" + name,
        "-CA",
        folder.resolve(issuer + ".pem"),
        "-CAkey",
        folder.resolve(issuer + ".key"),
        "-addext",
        "subjectAltName=" + names,
        "-addext",
        "basicConstraints=CA:FALSE",
        "-keyout",
        config.path.resolve("own.key"),
        "-out",
        config.path.resolve("own.pem"));
    return config
        .withoutIms()
        .edit("server.xml", "<listen ", "<listen tls-port=\"" + tlsPort + "\" ")
        .edit(
            "server.xml",
            "</sip>",
            "<tls certificate=\"own.pem\" key=\"own.key\" trust=\"../ca.pem\"/></sip>");
  }

  private ReferenceUser client(String name, int port, Path trust) throws IOException {
    return lab.newUser(
        name,
        new InetSocketAddress("127.0.0.1", port),
        Flow.Transport.TLS,
        Optional.of(Tls.load(Optional.empty(), Optional.empty(), Optional.of(trust))),
        true);
  }

  @Test
  void aDirectClientIsCalledOverItsOwnConnection() throws IOException {
    Path ca = authority("ca");
    int port = Programs.freePort("127.0.0.1");
    secured(lab.config, "mcvideo.example", "ca", port);
    lab.start();
    ReferenceUser bob = client("bob", port, ca).ready("fire-crew");
    client("alice", port, ca)
        .ready("fire-crew")
        .call(CallOptions.group(SessionType.PREARRANGED, id("fire-crew")))
        .leave();
    bob.expect(Event.Kind.LEFT);

    ReferenceUser wary = client("carol", port, authority("other"));
    assertThatThrownBy(() -> wary.finish(wary.client.authorise()))
        .hasMessageContaining("no answer from TLS");
  }

  @ParameterizedTest
  @CsvSource({
    "mcvideo.example, ca, tls, 200",
    "impostor.example, ca, tls, 403/100",
    "mcvideo.example, other, tls, 403/100",
    "mcvideo.example, ca, tcp, 403/100"
  })
  void aPeerMustProveItsName(String name, String issuer, String transport, String outcome) {
    authority("ca");
    authority("other");
    int plain = Programs.freePort("127.0.0.1");
    int secure = Programs.freePort("127.0.0.1");
    lab.serve(
        secured(lab.newConfig("county").inDomain("county.example"), "county.example", "ca", secure)
            .onPort(plain)
            .edit(
                "groups/fire-chat.xml",
                "<list>",
                "<list><entry uri=\"sip:alice@mcvideo.example\"/>")
            .with(
                """
                <systems><system name="city"><peer address="127.0.0.1" certificate-name="mcvideo.example"/><next-hop>sip:127.0.0.1:9</next-hop>
                <terminating>sip:terminating@mcvideo.example</terminating><users>mcvideo.example</users></system></systems>\
                """
                    .replace(":9", ":" + Programs.freePort("127.0.0.1"))));
    secured(lab.config, name, issuer, 0)
        .with(
            """
            <systems><system name="county"><peer address="127.0.0.1" certificate-name="county.example"/><next-hop>sip:127.0.0.1:%d;transport=%s</next-hop>
            <controlling>sip:controlling@county.example</controlling><groups>county.example</groups></system></systems>\
            """
                .formatted(transport.equals("tls") ? secure : plain, transport));

    lab.start().phone("alice").invite(chat("sip:fire-chat@county.example")).expect(outcome);
  }

  /** RFC 5922 7.1 and 7.2. Our own certificate has only a SIP URI, which the county must accept. */
  @ParameterizedTest
  @CsvSource({
    "URI:sip:sip.county.example, '', 200",
    "URI:sip:mallory@sip.county.example, '', 500",
    "URI:https://sip.county.example, '', 500",
    "DNS:*.county.example, '', 200",
    "'URI:sip:other.example,DNS:sip.county.example', '', 200",
    "'URI:sip:other.example,DNS:sip.county.example', strict-names='true', 500",
    "DNS:*.county.example, strict-names='true', 500",
    "DNS:SIP.county.example, strict-names='true', 200"
  })
  void aCertificateNamesASipDomain(String names, String setting, String outcome)
      throws IOException {
    authority("ca");
    int secure = Programs.freePort("127.0.0.1");
    lab.serve(
        secured(lab.newConfig("county").inDomain("county.example"), "county", names, "ca", secure)
            .edit(
                "groups/fire-chat.xml",
                "<list>",
                "<list><entry uri=\"sip:alice@mcvideo.example\"/>")
            .with(
                """
                <systems><system name="city"><peer address="127.0.0.1" certificate-name="mcvideo.example"/><next-hop>sip:127.0.0.1:%d</next-hop>
                <terminating>sip:terminating@mcvideo.example</terminating><users>mcvideo.example</users></system></systems>\
                """
                    .formatted(Programs.freePort("127.0.0.1"))));
    NameServer.start(lab, "host-record=sip.county.example,127.0.0.1");
    secured(lab.config, "city", "URI:sip:mcvideo.example", "ca", 0)
        .edit("server.xml", "<tls ", "<tls " + setting + " ")
        .with(
            """
            <systems><system name="county"><next-hop>sip:sip.county.example:%d;transport=tls</next-hop>
            <controlling>sip:controlling@county.example</controlling><groups>county.example</groups></system></systems>\
            """
                .formatted(secure));
    lab.start().phone("alice").invite(chat("sip:fire-chat@county.example")).expect(outcome);
  }
}
