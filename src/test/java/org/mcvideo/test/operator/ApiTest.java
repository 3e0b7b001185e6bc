package org.mcvideo.test.operator;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.mcvideo.test.support.Texts.EMERGENCY_WITH_ALERT;
import static org.mcvideo.test.support.Texts.chat;
import static org.mcvideo.test.support.Texts.id;
import static org.mcvideo.test.support.Texts.infoOf;
import static org.mcvideo.test.support.Texts.part;
import static org.mcvideo.test.support.Texts.text;

import java.io.ByteArrayOutputStream;
import java.io.DataInputStream;
import java.io.IOException;
import java.net.DatagramSocket;
import java.net.InetAddress;
import java.net.http.HttpResponse;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.mcvideo.client.Event;
import org.mcvideo.client.video.Player;
import org.mcvideo.client.video.TestPicture;
import org.mcvideo.server.config.Operator;
import org.mcvideo.sip.message.Syntax;
import org.mcvideo.test.support.Admin;
import org.mcvideo.test.support.Call;
import org.mcvideo.test.support.LabTest;
import org.mcvideo.test.support.Needs;
import org.mcvideo.test.support.Phone;
import org.mcvideo.test.support.Programs;
import org.mcvideo.test.support.ReferenceUser;
import org.mcvideo.xml.body.Param;
import tools.jackson.databind.JsonNode;

class ApiTest extends LabTest {
  private Admin admin;

  private void start() throws IOException {
    lab.config.with(
        "<http port=\"0\"><operator name=\"guest\" token-sha256=\""
            + Operator.hash("guest")
            + "\"/></http>");
    admin = new Admin(lab.start());
  }

  @Test
  void everyDescribedOperationWorksAndNoOtherExists() throws IOException {
    start();
    Phone alice = lab.phone("alice");
    Phone bob = lab.phone("bob");
    Call own = alice.join("fire-chat");
    Call other = bob.join("fire-chat");
    own.reinvite(chat("fire-chat") + EMERGENCY_WITH_ALERT, 15).expect("200");
    other.accept("INVITE");
    own.media.transmit();
    lab.advanceSeconds(0.1);
    assertThat(admin.get("/status").get("clients").asInt()).isEqualTo(2);
    assertThat(admin.column("/users?search=ALI", "clients/0/id")).containsExactly(alice.clientId);
    assertThat(admin.column("/users?limit=2&offset=1", "id"))
        .containsExactly(id("barred"), id("bob"));
    assertThat(admin.column("/affiliations?user=bob", "group")).containsExactly(id("fire-chat"));
    assertThat(admin.column("/groups?limit=1", "raisedBy")).containsExactly(alice.id);
    assertThat(admin.column("/calls", "transmitters/0/user")).containsExactly(alice.id);
    assertThat(admin.column("/alerts", "user")).containsExactly(alice.id);
    String call = admin.column("/calls", "id").get(0);

    admin.delete("/groups/fire-chat/alerts/alice");
    assertThat(infoOf(bob.expectMessage()).toString())
        .contains("alert-ind=false", "originated-by=" + alice.id);
    admin.delete("/groups/" + Syntax.escape(id("fire-chat")) + "/emergency");
    assertThat(List.of(own, other))
        .allMatch(each -> infoOf(each.accept("INVITE")).isFalse(Param.EMERGENCY_IND));
    admin.ask("DELETE", "/groups/fire-chat/emergency", "", 409);
    admin.delete("/calls/" + call + "/participants/bob");
    other.accept("BYE");
    admin.delete("/calls/" + call);
    own.accept("BYE");
    admin.ask("DELETE", "/calls/" + call, "", 404);

    assertThat(admin.column("/call-records", "participants/1")).containsExactly(bob.id);
    assertThat(new String(admin.bytes("GET", "/call-records.csv", "", 200), UTF_8))
        .startsWith("\uFEFFid,group,")
        .contains(",emergency,", "ended by operator:admin");
    assertThat(admin.column("/traces", "id")).containsExactly(call);
    assertThat(admin.column("/traces/" + call, "label"))
        .containsSubsequence(
            "INVITE", "200 OK (INVITE)", "Transmission Request", "Transmission Granted", "BYE");
    admin.bytes("GET", "/traces/" + call + "/pcap", "", 200);
    admin.ask(
        "POST",
        "/temporary-groups",
        "{\"id\": \"both\", \"constituents\": [\"fire-chat\", \"fire-crew\"]}",
        201);
    admin.delete("/temporary-groups/both");
    admin.ask("POST", "/reload", "", 200);
    admin.get("/openapi.json");
    assertThat(admin.get("/nodes")).isEmpty();
    assertThat(
            admin
                .get("/audit")
                .valueStream()
                .filter(row -> row.get("actor").asString().equals("operator:admin"))
                .map(row -> row.get("event").asString()))
        .containsExactly(
            "reload applied",
            "temporary group dissolved",
            "temporary group created",
            "call ended",
            "participant removed",
            "emergency ended",
            "alert cancelled");

    List<String> described =
        admin
            .description
            .get("paths")
            .propertyStream()
            .flatMap(
                path ->
                    path.getValue().propertyNames().stream()
                        .map(method -> method.toUpperCase(Locale.ROOT) + " " + path.getKey()))
            .toList();
    admin.exercised.add("GET /calls/{id}/video/{user}"); // In the test of watching.
    assertThat(admin.exercised).containsExactlyInAnyOrderElementsOf(described);
    assertThat(
            tools.jackson.databind.json.JsonMapper.shared()
                .readTree(admin.text("/api/v1/none"))
                .get("routes")
                .valueStream()
                .map(JsonNode::asString))
        .containsExactlyInAnyOrderElementsOf(described);
    admin.token = "wrong";
    described.forEach(
        route ->
            admin.ask(route.split(" ")[0], route.split(" ")[1].replaceAll("[{}]", ""), "", 401));
    admin.token = "guest";
    described.stream()
        .filter(route -> !route.startsWith("GET") || route.contains("video"))
        .forEach(
            route ->
                admin.ask(
                    route.split(" ")[0], route.split(" ")[1].replaceAll("[{}]", ""), "", 403));
    admin.get("/calls");
  }

  @Test
  void badRequestsNameTheirCause() throws IOException {
    start();
    Map.of(
            "{",
            "JSON",
            "null",
            "null",
            "{\"id\": \"x\", \"constituents\": [\"fire-chat\"]}",
            "two or more",
            "{\"id\": \"x\", \"constituents\": [\"fire-chat\", \"none\"]}",
            "sip:none@",
            "{\"id\": \"x y\"}",
            "neither a name",
            "{\"id\": \"x\", \"constituents\": [null]}",
            "neither a name",
            "{\"name\": 1}",
            "name")
        .forEach(
            (body, cause) ->
                assertThat(
                        admin.ask("POST", "/temporary-groups", body, 400).get("error").asString())
                    .contains(cause));
    admin.ask("GET", "/users?limit=-1", "", 400);
    admin.ask("POST", "/users", "", 405);
    assertThat(admin.raw("GET", "/../metrics.properties", "").statusCode()).isEqualTo(404);
  }

  @Test
  void aTemporaryGroupMergesRunningCallsAndSurvivesReloadAndRestart() throws IOException {
    start();
    Call chat = lab.phone("alice").join("fire-chat");
    Phone bob = lab.phone("bob", "fire-crew");

    admin.ask(
        "POST",
        "/temporary-groups",
        "{\"id\": \"both\", \"constituents\": [\"fire-chat\", \"fire-crew\"]}",
        201);
    Call crew = bob.expectCall().answer(200);
    admin.ask("POST", "/reload", "", 200);
    chat.media.transmit();
    crew.media.receiveNext();
    chat.media.show("merged", crew.media);

    lab.restart(Duration.ZERO);
    admin = new Admin(lab);
    assertThat(infoOf(bob.expectCall().answer(200).first).get(Param.CALLING_GROUP_ID))
        .contains(id("both"));
    admin.delete("/temporary-groups/both");
    assertThat(admin.column("/groups", "id")).doesNotContain(id("both"));
  }

  @Test
  void anOperatorWatchesAsAVisibleAuditedReceiver() throws Exception {
    start();
    ReferenceUser alice = lab.user("alice");
    ReferenceUser bob = lab.user("bob");
    bob.join("fire-chat").watchParticipants();
    alice.join("fire-chat").transmit(new Player(new TestPicture(20), 25, Duration.ofSeconds(1)));
    alice.expect(Event.Kind.GRANTED);
    String call = admin.column("/calls", "id").get(0);
    admin.ask("GET", "/calls/" + call + "/video/bob", "", 404);

    var feed =
        new DataInputStream(
            admin
                .send(
                    "GET",
                    "/api/v1/calls/" + call + "/video/alice",
                    "",
                    HttpResponse.BodyHandlers.ofInputStream())
                .body());
    assertThat(alice.expect(Event.Kind.WATCHED)).isEqualTo("by " + id("bob"));
    assertThat(alice.expect(Event.Kind.WATCHED)).isEqualTo("by " + id("operator-admin"));
    assertThat(bob.events)
        .anyMatch(
            event ->
                event.kind() == Event.Kind.PARTICIPANTS
                    && event.detail().contains("operator-admin"));
    lab.advanceSeconds(3);

    var video = new ByteArrayOutputStream();
    for (ByteBuffer frames = ByteBuffer.wrap(feed.readAllBytes()); frames.hasRemaining(); ) {
      byte[] frame = new byte[frames.getInt()];
      frames.get(frame);
      video.write(frame);
    }
    assertThat(TestPicture.numbersIn(video.toByteArray()))
        .isEqualTo(IntStream.range(0, 20).boxed().toList());
    assertThat(admin.column("/calls", "participants/2/user")).containsExactly("");
    assertThat(admin.column("/audit", "event"))
        .containsExactly("watching ended", "watching started");
  }

  @Test
  void promtoolAcceptsTheMetricsAndTheAlertRules() throws IOException {
    start();
    lab.phone("alice").join("fire-chat");
    lab.phone("bob").join("fire-chat").media.transmit();
    lab.phone("dave").invite(chat("fire-chat")).expect("403/116");
    admin.ask("POST", "/reload", "", 200);

    String metrics = admin.text("/metrics");
    assertThat(metrics)
        .contains(
            "mcvideo_refusals_total{status=\"403\",warning=\"116\"} 1\n",
            "mcvideo_grant_seconds_count 1\n",
            "mcvideo_call_setup_seconds_count 2\n",
            "mcvideo_calls 1\n",
            "mcvideo_media_packets_total{direction=\"in\"} 1\n",
            "mcvideo_overloaded 0\n")
        .doesNotContain(" \n");
    String promtool = Needs.program("promtool");
    Programs.output(
        "sh",
        "-c",
        "\"$0\" check metrics < \"$1\"",
        promtool,
        Files.writeString(folder.resolve("metrics"), metrics));
    Programs.output(promtool, "check", "config", Needs.ROOT.resolve("docker/prometheus.yml"));
  }

  @Test
  void aRefusalsTraceNamesItsCheckAndTsharkReadsItsPcapWithoutTheToken() throws IOException {
    start();
    Phone dave = lab.phone("dave");
    dave.invite(chat("fire-chat") + text("mcvideo-access-token", "secret")).expect("403/116");
    String expired = lab.token(dave.id, Duration.ofSeconds(-1));
    dave.ask(dave.settings(expired, "manual"));

    assertThat(admin.column("/traces", "refusal/check"))
        .containsExactlyInAnyOrder("member", "the token has expired");
    for (JsonNode trace : admin.get("/traces")) {
      String route = "/traces/" + trace.get("id").asString();
      byte[] pcap = admin.bytes("GET", route + "/pcap", "", 200);
      assertThat(List.of(admin.get(route).toString(), new String(pcap, ISO_8859_1)))
          .noneMatch(
              text ->
                  text.contains("secret")
                      || text.contains(expired.substring(expired.length() - 20)));
      assertThat(
              Programs.output(
                  Needs.program("tshark"),
                  "-r",
                  Files.write(folder.resolve("trace.pcap"), pcap),
                  "-Y",
                  "sip && !_ws.malformed",
                  "-T",
                  "fields",
                  "-e",
                  "sip.CSeq.method",
                  "-e",
                  "sip.Status-Code"))
          .containsPattern("(INVITE|PUBLISH)\t403");
    }
  }

  @Test
  void homerGetsEachMessageWithoutTheToken() throws IOException {
    try (var collector = new DatagramSocket(0, InetAddress.getLoopbackAddress())) {
      lab.config.with(
          "<hep address=\"127.0.0.1\" port=\""
              + collector.getLocalPort()
              + "\" capture-id=\"7\"/>");
      Phone alice = lab.start().phone("alice");
      var packet = new java.net.DatagramPacket(new byte[9000], 9000);
      collector.setSoTimeout(20_000);
      collector.receive(packet);

      Map<Integer, ByteBuffer> chunks = new HashMap<>();
      ByteBuffer in = ByteBuffer.wrap(packet.getData(), 0, packet.getLength());
      assertThat(List.of(in.getInt(), (int) in.getShort()))
          .containsExactly(0x48455033, packet.getLength());
      while (in.hasRemaining()) {
        int type = in.getInt();
        int length = in.getShort() - 6;
        chunks.put(type, in.slice(in.position(), length));
        in.position(in.position() + length);
      }
      assertThat(
              List.of(
                  chunks.get(7).getChar() + 0,
                  chunks.get(8).getChar() + 0,
                  chunks.get(12).getInt()))
          .containsExactly(alice.address().getPort(), lab.address.getPort(), 7);
      assertThat(UTF_8.decode(chunks.get(15)).toString())
          .startsWith("REGISTER ")
          .contains(alice.clientId)
          .doesNotContain("eyJ");
    }
  }

  @Test
  void homerGetsNothingOfABodyThatIsEncoded() throws IOException {
    try (var collector = new DatagramSocket(0, InetAddress.getLoopbackAddress())) {
      lab.config.with("<hep address=\"127.0.0.1\" port=\"" + collector.getLocalPort() + "\"/>");
      Phone alice = lab.start().newPhone("alice");
      alice.ask(
          alice
              .request("MESSAGE", part("text/plain", "may hide a token"))
              .plus("Content-Encoding", "deflate"));
      var packet = new java.net.DatagramPacket(new byte[9000], 9000);
      collector.setSoTimeout(20_000);
      collector.receive(packet);
      assertThat(new String(packet.getData(), ISO_8859_1))
          .contains("deflate")
          .doesNotContain("hide");
    }
  }
}
